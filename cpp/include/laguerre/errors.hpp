// What the core throws, besides std::bad_alloc and whatever an Executor's interrupt check throws.
#pragma once

#include <stdexcept>

namespace laguerre {

/// An argument is unusable. The message names it and says what would be right.
class InputError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

}  // namespace laguerre
