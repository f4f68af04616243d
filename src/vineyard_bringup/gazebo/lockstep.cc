// A Gazebo 11 world plugin that steps the physics only when its parent process asks.
//
// It talks over an inherited socket, whose descriptor is in VINEYARD_LOCKSTEP_FD, one line each
// way, so gzserver needs no network. It ends gzserver when that socket closes.
//
//   request: STEPS, then LEFT RIGHT for each robot: the wheel speeds to reach, in rad/s
//   reply:   X Y YAW VX VY YAW_RATE LEFT RIGHT for each robot, in the world's frame,
//            then A B for each pair of solid things that touched during those steps

#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstdlib>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <gazebo/common/Events.hh>
#include <gazebo/common/Plugin.hh>
#include <gazebo/physics/physics.hh>

namespace vineyard {

namespace physics = gazebo::physics;

constexpr std::array<const char*, 2> kSides = {"left", "right"};
constexpr std::array<const char*, 2> kAxles = {"front", "rear"};

struct Robot {
  physics::ModelPtr model;
  std::array<std::vector<physics::JointPtr>, 2> wheels;  // [side]
  std::array<double, 2> speed_rad_s = {0, 0};
  std::array<double, 2> target_rad_s = {0, 0};
};

class Lockstep : public gazebo::WorldPlugin {
 public:
  void Load(physics::WorldPtr world, sdf::ElementPtr settings) override {
    const char* descriptor = std::getenv("VINEYARD_LOCKSTEP_FD");
    if (descriptor == nullptr) Fail("VINEYARD_LOCKSTEP_FD is not set");
    requests_ = fdopen(std::atoi(descriptor), "r");
    replies_ = fdopen(dup(std::atoi(descriptor)), "w");
    if (requests_ == nullptr || replies_ == nullptr) Fail("VINEYARD_LOCKSTEP_FD is not open");

    mud_drag_n_s_m_ = settings->Get<double>("mud_drag");
    for (auto name = settings->GetElementImpl("robot"); name; name = name->GetNextElement("robot")) {
      robots_.push_back(FindRobot(*world, name->Get<std::string>()));
    }
    contacts_ = world->Physics()->GetContactManager();
    contacts_->SetNeverDropContacts(true);  // They are otherwise kept only for subscribers.
    before_step_ = gazebo::event::Events::ConnectWorldUpdateBegin(
        [this](const gazebo::common::UpdateInfo&) { BeforeStep(); });
  }

 private:
  [[noreturn]] static void Fail(const std::string& cause) {
    std::fprintf(stderr, "lockstep: %s\n", cause.c_str());
    _exit(EXIT_FAILURE);
  }

  static Robot FindRobot(const physics::World& world, const std::string& name) {
    Robot robot;
    robot.model = world.ModelByName(name);
    if (!robot.model) Fail("the world has no model " + name);
    for (size_t side = 0; side < kSides.size(); ++side) {
      for (const std::string axle : kAxles) {
        auto wheel = robot.model->GetJoint(axle + "_" + kSides[side] + "_wheel_joint");
        if (!wheel) Fail(name + " lacks a wheel");
        wheel->SetParam("fmax", 0, wheel->GetEffortLimit(0));
        robot.wheels[side].push_back(wheel);
      }
    }
    return robot;
  }

  void BeforeStep() {
    FeelContacts();
    if (steps_left_ == 0) {
      Reply();
      AwaitRequest();
    }
    for (Robot& robot : robots_) {
      for (size_t side = 0; side < kSides.size(); ++side) {
        double& speed = robot.speed_rad_s[side];
        speed += (robot.target_rad_s[side] - speed) / steps_left_;
        for (auto& wheel : robot.wheels[side]) wheel->SetParam("vel", 0, speed);
      }
    }
    --steps_left_;
  }

  // Only wheels collide with the ground, and only hulls with anything else.
  void FeelContacts() {
    for (unsigned int index = 0; index < contacts_->GetContactCount(); ++index) {
      const physics::Contact& contact = *contacts_->GetContact(index);
      physics::Collision* one = contact.collision1;
      physics::Collision* other = contact.collision2;
      if (other->GetName() == "tyre") std::swap(one, other);
      if (one->GetName() != "tyre") {
        touched_.emplace(one->GetScopedName(), other->GetScopedName());
      } else if (other->GetModel()->GetName() == "patches") {
        // Rigid ground has no rolling resistance, without which a slipping wheel loses no speed.
        one->GetLink()->AddForce(-mud_drag_n_s_m_ * one->GetLink()->WorldLinearVel());
      }
    }
  }

  void Reply() {
    for (const Robot& robot : robots_) {
      const auto pose = robot.model->WorldPose();
      const auto velocity = robot.model->WorldLinearVel();
      std::fprintf(replies_, "%.6f %.6f %.6f %.6f %.6f %.6f", pose.Pos().X(), pose.Pos().Y(),
                   pose.Rot().Yaw(), velocity.X(), velocity.Y(),
                   robot.model->WorldAngularVel().Z());
      for (const auto& side : robot.wheels) {
        std::fprintf(replies_, " %.6f ", (side[0]->GetVelocity(0) + side[1]->GetVelocity(0)) / 2);
      }
    }
    for (const auto& pair : touched_) {
      std::fprintf(replies_, " %s %s", pair.first.c_str(), pair.second.c_str());
    }
    touched_.clear();
    std::fputc('\n', replies_);
    std::fflush(replies_);
  }

  void AwaitRequest() {
    // gzserver's own shutdown would wait for this thread, and has nothing to save.
    if (std::fscanf(requests_, "%d", &steps_left_) == EOF) _exit(EXIT_SUCCESS);
    if (steps_left_ < 1) Fail("a request must begin with a number of steps");
    for (Robot& robot : robots_) {
      for (double& target : robot.target_rad_s) {
        if (std::fscanf(requests_, "%lf", &target) != 1) Fail("a request lacks a wheel speed");
      }
    }
  }

  std::FILE* requests_ = nullptr;
  std::FILE* replies_ = nullptr;
  std::vector<Robot> robots_;
  double mud_drag_n_s_m_ = 0;
  int steps_left_ = 0;
  std::set<std::pair<std::string, std::string>> touched_;
  physics::ContactManager* contacts_ = nullptr;
  gazebo::event::ConnectionPtr before_step_;
};

GZ_REGISTER_WORLD_PLUGIN(Lockstep)

}  // namespace vineyard
