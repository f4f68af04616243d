// Loads an SDF world with libsdformat, as Gazebo does, and prints its models' names.
#include <iostream>

#include <sdf/sdf.hh>

int main(int, char** words) {
  sdf::ParserConfig strict;
  strict.SetWarningsPolicy(sdf::EnforcementPolicy::ERR);
  strict.SetUnrecognizedElementsPolicy(sdf::EnforcementPolicy::ERR);
  sdf::Root root;
  const sdf::Errors errors = root.Load(words[1], strict);
  for (const auto& error : errors) std::cerr << error.Message() << '\n';
  if (!errors.empty()) return 1;
  const sdf::World& world = *root.WorldByIndex(0);
  for (uint64_t index = 0; index < world.ModelCount(); ++index) {
    std::cout << world.ModelByIndex(index)->Name() << '\n';
  }
}
