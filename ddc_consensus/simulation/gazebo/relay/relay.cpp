// Carries Gazebo's messages as lines of JSON, since Harmonic may come without Python bindings.
//
// Usage: relay (GZ_TO_ROS|ROS_TO_GZ TOPIC TYPE)...
// A line is the route's number, a space and the message. The relay ends with its input.

#include <cstdlib>
#include <functional>
#include <iostream>
#include <map>
#include <mutex>
#include <string>
#include <utility>

#include <google/protobuf/util/json_util.h>
#include <gz/msgs/Factory.hh>
#include <gz/transport/Node.hh>

namespace json = google::protobuf::util;

int main(int argc, char **argv) {
  gz::transport::Node node;
  std::map<int, std::pair<gz::transport::Node::Publisher, std::string>> publishers;
  std::mutex output;

  for (int route = 0; 3 * route + 3 < argc; ++route) {
    const std::string direction = argv[3 * route + 1];
    const std::string topic = argv[3 * route + 2], type = argv[3 * route + 3];
    std::function<void(const google::protobuf::Message &)> print = [&output, route](auto &message) {
      std::string text;
      if (json::MessageToJsonString(message, &text).ok()) {
        const std::lock_guard<std::mutex> lock(output);
        std::cout << route << ' ' << text << std::endl;
      }
    };
    if (direction == "ROS_TO_GZ") publishers[route] = {node.Advertise(topic, type), type};
    if (direction == "ROS_TO_GZ" ? !publishers[route].first : !node.Subscribe(topic, print)) {
      std::cerr << "Gazebo does not accept the topic " << topic << std::endl;
      std::_Exit(1);
    }
  }

  std::cin.tie(nullptr);
  int route;
  for (std::string text; std::cin >> route && std::getline(std::cin, text);) {
    auto &[publisher, type] = publishers.at(route);
    const auto message = gz::msgs::Factory::New(type);
    if (json::JsonStringToMessage(text, message.get()).ok()) publisher.Publish(*message);
  }
  std::_Exit(0);
}
