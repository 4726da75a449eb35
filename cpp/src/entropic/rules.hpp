// Rules on [0, 1] for functions like 1 / (1 + exp(slope · u)), which has poles at ±iπ / slope.
#pragma once

#include <array>
#include <mutex>
#include <vector>

namespace laguerre::entropic {

struct Abscissa {
  double at;
  double share;
};

/// Makes each rule when it is first asked for, from any thread.
class Rules {
 public:
  /// The function is multiplied by a polynomial of degree `degree`, and perhaps by a smooth density
  /// that needs a rule of degree `least_order`.
  Rules(double accuracy, int degree, int least_order)
      : accuracy_(accuracy), degree_(degree), least_order_(least_order) {}

  /// For steps at 0, of any slope up to this one. Its length grows as the slope's logarithm.
  ///
  /// The steps of a `crowd` of sites add up to one that lies log(crowd) / slope further in.
  [[nodiscard]] const std::vector<Abscissa>& graded(double slope, int crowd) const;

  /// For steps anywhere. Its length grows as the slope.
  [[nodiscard]] const std::vector<Abscissa>& even(double slope) const;

 private:
  // Slopes are rounded up to a power of √2, from 2⁻¹⁰ to 2⁴⁰.
  static constexpr int kLowest = -20;
  static constexpr int kHighest = 80;

  struct Entry {
    std::once_flag made;
    std::vector<Abscissa> rule;
  };
  using Table = std::array<Entry, kHighest - kLowest + 1>;

  template <class Make>
  static const std::vector<Abscissa>& find(Table& table, double slope, const Make& make);
  [[nodiscard]] std::vector<Abscissa> gauss(double clearance) const;

  double accuracy_;
  int degree_;
  int least_order_;
  mutable std::array<Table, 3> graded_;  // by the size of the crowd
  mutable Table even_;
};

}  // namespace laguerre::entropic
