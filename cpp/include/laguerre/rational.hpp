// The number type of exact results.
#pragma once

#include <gmpxx.h>

namespace laguerre {

using Rational = mpq_class;

}  // namespace laguerre
