// Random inputs for the discrete solvers, and their costs by the definition.
#pragma once

#include <cstddef>
#include <random>
#include <vector>

#include "laguerre/discrete/cost.hpp"

inline std::vector<double> uniform_numbers(std::size_t count, unsigned seed) {
  std::mt19937 random(seed);
  std::vector<double> numbers(count);
  for (double& number : numbers) {
    number = static_cast<double>(random()) * 0x1p-32;
  }
  return numbers;
}

inline double entry(const laguerre::discrete::Cost& cost, std::size_t row, std::size_t column) {
  double room = 0;
  return *cost.entries(row, column, column + 1, &room);
}
