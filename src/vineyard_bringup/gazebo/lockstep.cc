// A Gazebo 11 world plugin that steps the physics only when its parent process asks.
//
// It talks over an inherited socket, whose descriptor is in VINEYARD_LOCKSTEP_FD, one line each
// way, so gzserver needs no network. It ends gzserver when that socket closes.
//
//   request: STEPS, then LEFT RIGHT for each robot: the wheel speeds to reach, in rad/s
//   reply:   X Y YAW VX VY YAW_RATE DZ/DX DZ/DY LEFT RIGHT for each robot, in the world's frame,
//            then A B for each pair of solid things that touched during those steps
//
// A request for no steps places the obstacles and reads Gazebo's ray sensors:
//
//   request: 0 COUNT, then X Y Z RADIUS for each obstacle
//   reply:   every range of each robot's scanner

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <gazebo/common/Events.hh>
#include <gazebo/common/Plugin.hh>
#include <gazebo/physics/ode/ODESurfaceParams.hh>
#include <gazebo/physics/physics.hh>
#include <gazebo/sensors/RaySensor.hh>
#include <gazebo/sensors/SensorsIface.hh>

namespace vineyard {

namespace physics = gazebo::physics;

constexpr std::array<const char*, 2> kSides = {"left", "right"};
constexpr std::array<const char*, 2> kAxles = {"front", "rear"};
constexpr double kLeastSlipShare = 1e-4;  // With none, four rigid tyres over-constrain the solver.
constexpr double kOutOfSightM = -1e4;

struct Tyre {
  boost::shared_ptr<physics::ODESurfaceParams> surface;
  double full_slip1;
  double full_slip2;
};

struct Robot {
  physics::ModelPtr model;
  std::array<std::vector<physics::JointPtr>, 2> wheels;  // [side]
  std::array<double, 2> speed_rad_s = {0, 0};
  std::array<double, 2> target_rad_s = {0, 0};
  std::vector<Tyre> tyres;  // Empty where their slip is constant.
  double slip_per_rolling = 0;
  double slip_per_skidding = 0;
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
    for (auto it = settings->GetElementImpl("robot"); it; it = it->GetNextElement("robot")) {
      robots_.push_back(FindRobot(*world, *it));
    }
    for (auto it = settings->GetElementImpl("obstacle"); it; it = it->GetNextElement("obstacle")) {
      obstacles_.push_back(world->ModelByName(it->Get<std::string>()));
      if (!obstacles_.back()) Fail("the world lacks an obstacle");
      obstacles_.back()->SetWorldPose({0, 0, kOutOfSightM, 0, 0, 0});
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

  static Robot FindRobot(const physics::World& world, sdf::Element& settings) {
    const auto name = settings.Get<std::string>("name");
    Robot robot;
    if (settings.HasElement("rolling")) {
      robot.slip_per_rolling = settings.Get<double>("rolling");
      robot.slip_per_skidding = settings.Get<double>("skidding");
    }
    robot.model = world.ModelByName(name);
    if (!robot.model) Fail("the world has no model " + name);
    for (size_t side = 0; side < kSides.size(); ++side) {
      for (const std::string axle : kAxles) {
        auto wheel = robot.model->GetJoint(axle + "_" + kSides[side] + "_wheel_joint");
        if (!wheel) Fail(name + " lacks a wheel");
        wheel->SetParam("fmax", 0, wheel->GetEffortLimit(0));
        robot.wheels[side].push_back(wheel);
        if (robot.slip_per_skidding > 0) {
          const auto surface = boost::dynamic_pointer_cast<physics::ODESurfaceParams>(
              wheel->GetChild()->GetCollision("tyre")->GetSurface());
          robot.tyres.push_back({surface, surface->slip1, surface->slip2});
        }
      }
    }
    return robot;
  }

  void BeforeStep() {
    FeelContacts();
    if (steps_left_ == 0) {
      Reply();
      while (!AwaitSteps()) Scan();
    }
    for (Robot& robot : robots_) {
      for (size_t side = 0; side < kSides.size(); ++side) {
        double& speed = robot.speed_rad_s[side];
        speed += (robot.target_rad_s[side] - speed) / steps_left_;
        for (auto& wheel : robot.wheels[side]) wheel->SetParam("vel", 0, speed);
      }
      ScaleSlip(robot);
    }
    --steps_left_;
  }

  // A tyre slips only as it turns, so that a parked robot holds its place on a slope.
  static void ScaleSlip(Robot& robot) {
    const auto [left, right] = robot.speed_rad_s;
    const double share = std::max({robot.slip_per_rolling * std::abs(left + right) / 2,
                                   std::min(1.0, robot.slip_per_skidding * std::abs(left - right)),
                                   kLeastSlipShare});
    for (Tyre& tyre : robot.tyres) {
      tyre.surface->slip1 = share * tyre.full_slip1;
      tyre.surface->slip2 = share * tyre.full_slip2;
    }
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
      const auto spin = robot.model->WorldAngularVel();
      const auto up = pose.Rot().ZAxis();
      const double yaw = pose.Rot().Yaw();
      const double roll_rate = spin.X() * std::cos(yaw) + spin.Y() * std::sin(yaw);
      std::fprintf(replies_, "%.6f %.6f %.6f %.6f %.6f %.6f %.6f %.6f", pose.Pos().X(),
                   pose.Pos().Y(), yaw, velocity.X(), velocity.Y(),
                   spin.Z() + roll_rate * std::tan(pose.Rot().Pitch()), -up.X() / up.Z(),
                   -up.Y() / up.Z());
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

  // Whether the request was for steps.
  bool AwaitSteps() {
    // gzserver's own shutdown would wait for this thread, and has nothing to save.
    if (std::fscanf(requests_, "%d", &steps_left_) == EOF) _exit(EXIT_SUCCESS);
    if (steps_left_ < 0) Fail("a request must begin with a number of steps");
    if (steps_left_ == 0) return false;
    for (Robot& robot : robots_) {
      for (double& target : robot.target_rad_s) {
        if (std::fscanf(requests_, "%lf", &target) != 1) Fail("a request lacks a wheel speed");
      }
    }
    return true;
  }

  // The sensors are updated here, and not by their own thread, so that runs repeat exactly.
  void Scan() {
    PlaceObstacles();
    for (const Robot& robot : robots_) {
      const auto hull = robot.model->GetLink("base_link");
      const auto scanner = std::dynamic_pointer_cast<gazebo::sensors::RaySensor>(
          gazebo::sensors::get_sensor(hull->GetSensorName(0)));
      if (!scanner) Fail("a robot has no ray sensor");
      const auto load = hull->GetCollision("load");  // Only other robots are to see it.
      SetBits(*load, GZ_NONE_COLLIDE);
      scanner->Update(true);
      SetBits(*load, GZ_ALL_COLLIDE);
      std::vector<double> ranges;
      scanner->Ranges(ranges);
      for (const double range : ranges) std::fprintf(replies_, "%.3f ", range);
    }
    std::fputc('\n', replies_);
    std::fflush(replies_);
  }

  static void SetBits(physics::Collision& collision, unsigned int bits) {
    collision.SetCategoryBits(bits);
    collision.SetCollideBits(bits);
  }

  void PlaceObstacles() {
    size_t count = 0;
    if (std::fscanf(requests_, "%zu", &count) != 1 || count > obstacles_.size()) {
      Fail("a scan's request must give the number of obstacles");
    }
    for (size_t index = 0; index < std::max(count, obstacles_in_sight_); ++index) {
      double x = 0, y = 0, z = kOutOfSightM, radius = 0.05;
      if (index < count && std::fscanf(requests_, "%lf %lf %lf %lf", &x, &y, &z, &radius) != 4) {
        Fail("a request lacks an obstacle's place");
      }
      const auto shape = boost::dynamic_pointer_cast<physics::CylinderShape>(
          obstacles_[index]->GetLink("link")->GetCollision("body")->GetShape());
      shape->SetSize(radius, shape->GetLength());
      obstacles_[index]->SetWorldPose({x, y, z, 0, 0, 0});
    }
    obstacles_in_sight_ = count;
  }

  std::FILE* requests_ = nullptr;
  std::FILE* replies_ = nullptr;
  std::vector<Robot> robots_;
  std::vector<physics::ModelPtr> obstacles_;
  size_t obstacles_in_sight_ = 0;
  double mud_drag_n_s_m_ = 0;
  int steps_left_ = 0;
  std::set<std::pair<std::string, std::string>> touched_;
  physics::ContactManager* contacts_ = nullptr;
  gazebo::event::ConnectionPtr before_step_;
};

GZ_REGISTER_WORLD_PLUGIN(Lockstep)

}  // namespace vineyard
