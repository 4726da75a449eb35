// Whether the pairs that a cost allows leave every row a column of its own.
#pragma once

#include <cstdint>
#include <vector>

#include "laguerre/discrete/cost.hpp"
#include "laguerre/executor.hpp"

namespace laguerre::discrete {

/// Rows that have, between them, finite costs in one column fewer than their number. By Hall's
/// theorem there are none exactly when all the rows can be matched.
std::vector<std::int64_t> crowded_rows(const Cost& cost, const Executor& executor);

}  // namespace laguerre::discrete
