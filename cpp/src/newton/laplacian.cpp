// Flexible conjugate gradients around a K-cycle: each coarse level is solved by two such steps.
#include "laguerre/laplacian.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "laguerre/errors.hpp"
#include "newton/hierarchy.hpp"
#include "union_find.hpp"

namespace laguerre {
namespace {

using Vector = std::vector<double>;

// Adds up N numbers over the blocks of a level, in order.
template <std::size_t N, class Body>
std::array<double, N> sums(std::size_t size, const Executor& executor, const Body& body) {
  using Sums = Vec<double, N>;
  const auto block = [&](std::size_t begin, std::size_t end) {
    Sums sum{};
    for (std::size_t i = begin; i < end; ++i) {
      sum += Sums{body(i)};
    }
    return sum;
  };
  if (size <= kBlock) {
    return block(0, size);
  }
  std::vector<Sums> parts((size + kBlock - 1) / kBlock);
  executor.for_chunks(size, kBlock, [&](std::size_t begin, std::size_t end) {
    parts[begin / kBlock] = block(begin, end);
  });
  return std::accumulate(parts.begin(), parts.end(), Sums{});
}

template <class Body>
void for_blocks(std::size_t size, const Executor& executor, const Body& body) {
  if (size <= kBlock) {
    body(0, size);
  } else {
    executor.for_chunks(size, kBlock, body);
  }
}

double times(const Level& level, const Vector& x, std::size_t i) {
  double sum = 0;
  for (const auto& link : level.links[i]) {
    sum += link.strength * (x[i] - x[link.node]);
  }
  return sum;
}

class Cycle {
 public:
  Cycle(const Hierarchy& hierarchy, const Executor& executor)
      : hierarchy_(hierarchy), executor_(executor), work_(hierarchy.levels.size()) {
    for (std::size_t depth = 0; depth < work_.size(); ++depth) {
      Work& work = work_[depth];
      const std::size_t size = hierarchy.levels[depth].size();
      work.smoothed.resize(size);
      for (Vector* vector : {&work.b, &work.first, &work.image, &work.second}) {
        vector->resize(depth > 0 ? size : 0);
      }
    }
  }

  // x ≈ L⁻¹ b: a Gauss-Seidel sweep, a coarse correction, and a sweep back.
  void apply(std::size_t depth, const Vector& b, Vector& x) {
    if (depth + 1 == work_.size()) {
      x = b;
      hierarchy_.last.solve(x);
      return;
    }
    const Level& level = hierarchy_.levels[depth];
    Vector& smoothed = work_[depth].smoothed;
    Work& coarse = work_[depth + 1];
    for_blocks(level.size(), executor_, [&](std::size_t begin, std::size_t end) {
      static constexpr double kZero = 0;
      for (std::size_t i = begin; i < end; ++i) {
        double sum = b[i];
        for (const auto& link : level.links[i]) {
          sum += link.strength * *(link.node - begin < i - begin ? &smoothed[link.node] : &kZero);
        }
        smoothed[i] = sum * level.inverses[i];
      }
    });
    for_blocks(coarse.b.size(), executor_, [&](std::size_t begin, std::size_t end) {
      for (std::size_t group = begin; group < end; ++group) {
        double sum = 0;
        for (const Index i : level.members[group]) {
          sum += b[i] - times(level, smoothed, i);
        }
        coarse.b[group] = sum;
      }
    });
    const auto [one, other] = solve_coarse(depth + 1);
    for_blocks(coarse.b.size(), executor_, [&](std::size_t begin, std::size_t end) {
      for (std::size_t group = begin; group < end; ++group) {
        for (const Index i : level.members[group]) {
          smoothed[i] += one * coarse.first[group] + other * coarse.second[group];
        }
      }
    });
    for_blocks(level.size(), executor_, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = end; i-- > begin;) {
        double sum = b[i];
        for (const auto& link : level.links[i]) {
          const bool done = link.node - (i + 1) < end - (i + 1);
          sum += link.strength * (done ? x.data() : smoothed.data())[link.node];
        }
        x[i] = sum * level.inverses[i];
      }
    });
  }

 private:
  struct Work {
    Vector smoothed;
    Vector b;
    Vector first;
    Vector image;  // L first
    Vector second;
  };

  // Returns the multiples of `first` and `second` whose sum solves the level best.
  std::pair<double, double> solve_coarse(std::size_t depth) {
    const Level& level = hierarchy_.levels[depth];
    Work& w = work_[depth];
    apply(depth, w.b, w.first);
    if (depth + 1 == work_.size()) {
      return {1, 0};
    }
    const auto [energy, gain] = sums<2>(level.size(), executor_, [&](std::size_t i) {
      w.image[i] = times(level, w.first, i);
      return std::array{w.first[i] * w.image[i], w.first[i] * w.b[i]};
    });
    if (!(energy > 0)) {
      return {0, 0};
    }
    const double step = gain / energy;
    // A second visit pays only where levels shrink quickly enough.
    if (5 * level.size() > 2 * hierarchy_.levels[depth - 1].size()) {
      return {step, 0};
    }
    for_blocks(level.size(), executor_, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) {
        w.b[i] -= step * w.image[i];
      }
    });
    apply(depth, w.b, w.second);
    const auto [own, shared, more] = sums<3>(level.size(), executor_, [&](std::size_t i) {
      const double value = w.second[i];
      return std::array{value * times(level, w.second, i), value * w.image[i], value * w.b[i]};
    });
    const double rest = own - shared * shared / energy;
    const double other = rest > 1e-10 * own ? more / rest : 0;
    return {step - other * shared / energy, other};
  }

  const Hierarchy& hierarchy_;
  const Executor& executor_;
  std::vector<Work> work_;
};

}  // namespace

Laplacian::Laplacian(Rows<Link> links, double unit, const Executor& executor)
    : hierarchy_(std::make_shared<Hierarchy>(std::move(links), executor)), unit_(unit) {}

std::size_t Laplacian::size() const { return hierarchy_->levels[0].size(); }

std::vector<double> Laplacian::diagonal() const {
  Vector result = hierarchy_->levels[0].degrees;
  for (double& degree : result) {
    degree *= unit_;
  }
  return result;
}

// Merged nodes are linked, so components are found on the last level and handed down. A node that
// was merged into none is, with all that it stands for, a component of its own.
std::vector<Index> Laplacian::components() const {
  const auto& levels = hierarchy_->levels;
  auto count = static_cast<Index>(levels.back().size());
  UnionFind joined(count);
  std::vector<Index> labels(count);
  for (Index node = 0; node < count; ++node) {
    for (const Link& link : levels.back().links[node]) {
      joined.join(node, link.strength > 0 ? link.node : node);
    }
  }
  for (Index node = 0; node < count; ++node) {
    labels[node] = joined.root(node);
  }
  for (auto level = levels.rbegin() + 1; level != levels.rend(); ++level) {
    std::vector<Index> finer(level->size(), -1);
    for (std::size_t group = 0; group < labels.size(); ++group) {
      for (const Index member : level->members[group]) {
        finer[member] = labels[group];
      }
    }
    for (Index& label : finer) {
      label = label < 0 ? count++ : label;
    }
    labels = std::move(finer);
  }
  std::vector<Index> numbers(count, -1);
  count = 0;
  for (Index& label : labels) {
    numbers[label] = numbers[label] < 0 ? count++ : numbers[label];
    label = numbers[label];
  }
  return labels;
}

Laplacian::Solution Laplacian::solve(std::span<const double> b, std::span<const double> scales,
                                     double tolerance, int most_iterations,
                                     const Executor& executor) const {
  const Level& level = hierarchy_->levels[0];
  const std::size_t n = size();
  if (b.size() != n || scales.size() != n) {
    throw InputError("a right-hand side and its scales must have one entry for each node");
  }
  Solution result{Vector(n), 0, 0};
  // The residual is scaled to size 1, so that no product of two overflows or vanishes.
  const auto magnitude = [](double value) { return std::abs(value); };
  const double largest = n == 0 ? 0 : std::abs(std::ranges::max(b, {}, magnitude));
  if (largest == 0) {
    return result;
  }
  const double typical = scales[0];
  Vector residual(n);
  const auto square = [&](std::size_t i) {
    const double scaled = residual[i] * (typical / scales[i]);
    return std::array{scaled * scaled};
  };
  const auto [first] = sums<1>(n, executor, [&](std::size_t i) {
    residual[i] = b[i] / largest;
    return square(i);
  });
  Cycle cycle(*hierarchy_, executor);
  Vector guess(n);
  Vector direction(n);
  Vector image(n);
  double energy = 1;
  for (result.residual = 1; result.residual > tolerance && result.iterations < most_iterations;) {
    executor.poll();
    cycle.apply(0, residual, guess);
    const double overlap =
        sums<1>(n, executor, [&](std::size_t i) { return std::array{guess[i] * image[i]}; })[0] /
        energy;
    const auto [gain] = sums<1>(n, executor, [&](std::size_t i) {
      direction[i] = guess[i] - overlap * direction[i];
      return std::array{direction[i] * residual[i]};
    });
    energy = sums<1>(n, executor, [&](std::size_t i) {
      image[i] = times(level, direction, i);
      return std::array{direction[i] * image[i]};
    })[0];
    if (!(energy > 0 && std::isfinite(gain / energy))) {
      break;
    }
    const auto [left] = sums<1>(n, executor, [&, step = gain / energy](std::size_t i) {
      result.x[i] += step * (largest / unit_) * direction[i];
      residual[i] -= step * image[i];
      return square(i);
    });
    result.residual = std::sqrt(left / first);
    ++result.iterations;
  }
  return result;
}

}  // namespace laguerre
