cmake_minimum_required(VERSION 3.16)
project(relay C CXX)

find_package(gz-transport13 REQUIRED)

add_executable(relay relay.cpp)
target_compile_features(relay PRIVATE cxx_std_17)
target_link_libraries(relay PRIVATE gz-transport13::core)
