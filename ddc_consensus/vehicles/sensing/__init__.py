"""What a driver makes of its vehicle's odometry and sensors."""
