// Flexible conjugate gradients around a K-cycle: each coarse level is solved by two such steps.
#include "laguerre/laplacian.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "laguerre/errors.hpp"
#include "newton/hierarchy.hpp"
#include "newton/operator.hpp"

namespace laguerre {
namespace {

using Vector = Buffer<double>;

// A second sweep finds its block in the cache, and saves a third of the iterations.
constexpr int kSweeps = 2;
// Below this part of the first residual, iterations only amplify rounding.
constexpr double kFinest = 1e-12;

template <class Body>
void for_blocks(std::size_t size, const Executor& executor, const Body& body) {
  if (size > kBlock) {
    executor.for_chunks(size, kBlock, body);
  } else if (size > 0) {
    body(0, size);
  }
}

// Adds up, in order, what `body(begin, end, sums)` gathers in each block.
template <int N, class Body>
std::array<double, N> sums(std::size_t size, const Executor& executor, const Body& body) {
  std::vector<Vec<double, N>> parts((size + kBlock - 1) / kBlock);
  for_blocks(size, executor, [&](std::size_t begin, std::size_t end) {
    Vec<double, N> part{};
    body(begin, end, part);
    parts[begin / kBlock] = part;
  });
  return std::accumulate(parts.begin(), parts.end(), Vec<double, N>{});
}

// For each component, the multiple of `scales` that keeps b from summing to 0.
std::vector<double> excess_of(std::span<const double> b, std::span<const double> scales,
                              std::span<const Index> components) {
  std::vector<double> excess(std::ranges::max(components) + 1);
  std::vector<double> totals(excess.size());
  for (std::size_t i = 0; i < b.size(); ++i) {
    excess[components[i]] += b[i];
    totals[components[i]] += scales[i];
  }
  std::ranges::transform(excess, totals, excess.begin(), std::divides());
  return excess;
}

// Σ a_i b_i over a block. Four sums do not wait for each other.
double dot_block(const double* a, const double* b, std::size_t count) {
  std::array<double, 4> parts{};
  std::size_t i = 0;
  for (; i + parts.size() <= count; i += parts.size()) {
    for (std::size_t k = 0; k < parts.size(); ++k) {
      parts[k] += a[i + k] * b[i + k];
    }
  }
  return std::inner_product(a + i, a + count, b + i, (parts[0] + parts[1]) + (parts[2] + parts[3]));
}

// A vector by slot, of which only the end of the last slice is set: see operator.hpp.
Vector vector_for(const Operator& matrix, bool with_ghosts = false) {
  Vector vector(with_ghosts ? matrix.size_with_ghosts() : matrix.padded_size());
  std::fill(vector.begin() + matrix.size(), vector.begin() + matrix.padded_size(), 0.0);
  return vector;
}

// Writes L x to `image`, and returns the products of x with that and with two other vectors.
std::array<double, 3> multiply(const Operator& matrix, Vector& x, Vector& image, const Vector& one,
                               const Vector& other, const Executor& executor) {
  return sums<3>(matrix.size(), executor, [&](std::size_t begin, std::size_t end, auto& sum) {
    matrix.multiply(begin, x.data(), &image[begin]);
    const auto with = [&](const Vector& y) { return dot_block(&x[begin], &y[begin], end - begin); };
    sum = {{with(image), with(one), with(other)}};
  });
}

class Cycle {
 public:
  Cycle(const Operator& finest, const Hierarchy& hierarchy, const Executor& executor)
      : hierarchy_(hierarchy), executor_(executor) {
    levels_.push_back({&finest, {}, {}, {}, {}, {}});
    for (const Merger& merger : hierarchy.mergers) {
      const Operator& matrix = merger.coarse;
      levels_.push_back({&matrix, Vector(matrix.padded_size() + 1), vector_for(matrix),
                         vector_for(matrix), vector_for(matrix, true), vector_for(matrix, true)});
    }
  }

  // x ≈ L⁻¹ b: Gauss-Seidel sweeps, a coarse correction, and sweeps back. `spare` is overwritten.
  void apply(std::size_t depth, const double* b, double* x, double* spare) {
    const Operator& matrix = *levels_[depth].matrix;
    if (depth == hierarchy_.mergers.size()) {
      for (std::size_t node = 0; node < matrix.size(); ++node) {
        spare[node] = b[matrix.slot(node)];
      }
      hierarchy_.last.solve({spare, matrix.size()});
      for (std::size_t node = 0; node < matrix.size(); ++node) {
        x[matrix.slot(node)] = spare[node];
      }
      return;
    }
    const Merger& merger = hierarchy_.mergers[depth];
    Level& coarse = levels_[depth + 1];
    for_blocks(matrix.size(), executor_, [&](std::size_t begin, std::size_t end) {
      std::fill(x + begin, x + end, 0.0);
      matrix.for_ghosts(begin, [=](std::size_t ghost, Index /*slot*/) { x[ghost] = 0; });
      for (int sweep = 0; sweep < kSweeps; ++sweep) {
        matrix.relax(begin, b, x, false);
      }
    });
    for_blocks(matrix.size(), executor_, [&](std::size_t begin, std::size_t end) {
      std::array<double, kBlock> product;  // NOLINT(*-member-init): it is written next
      matrix.multiply(begin, x, product.data());
      for (std::size_t slot = begin; slot < end; ++slot) {
        spare[matrix.node(slot)] = b[slot] - product[slot - begin];
      }
    });
    for_blocks(merger.coarse.size(), executor_, [&](std::size_t begin, std::size_t end) {
      for (std::size_t group = begin; group < end; ++group) {
        double sum = 0;
        for (const Index node : merger.members[group]) {
          sum += spare[node];
        }
        coarse.b[merger.coarse.slot(group)] = sum;
      }
    });
    solve_coarse(depth + 1);
    for_blocks(matrix.size(), executor_, [&](std::size_t begin, std::size_t end) {
      const auto correct = [&](std::size_t place, std::size_t slot) {
        x[place] += coarse.by_node[merger.groups[matrix.node(slot)]];
      };
      for (std::size_t slot = begin; slot < end; ++slot) {
        correct(slot, slot);
      }
      matrix.for_ghosts(begin, correct);
      for (int sweep = 0; sweep < kSweeps; ++sweep) {
        matrix.relax(begin, b, x, true);
      }
    });
  }

 private:
  struct Level {
    const Operator* matrix;
    Vector by_node;  // the solution, and before that spare room
    Vector b;
    Vector image;  // L first
    Vector first;
    Vector second;
  };

  // Leaves in `by_node` the best sum of one or two cycles, followed by a 0 for nodes in no group.
  void solve_coarse(std::size_t depth) {
    Level& w = levels_[depth];
    const Operator& matrix = *w.matrix;
    apply(depth, w.b.data(), w.first.data(), w.by_node.data());
    const auto multiples =
        depth < hierarchy_.mergers.size() ? best_multiples(depth) : std::pair(1.0, 0.0);
    for_blocks(matrix.size(), executor_, [&](std::size_t begin, std::size_t end) {
      const auto [one, other] = multiples;
      const Vector& second = other == 0 ? w.first : w.second;
      for (std::size_t slot = begin; slot < end; ++slot) {
        w.by_node[matrix.node(slot)] = one * w.first[slot] + other * second[slot];
      }
    });
    w.by_node[matrix.size()] = 0;
  }

  std::pair<double, double> best_multiples(std::size_t depth) {
    Level& w = levels_[depth];
    const Operator& matrix = *w.matrix;
    const auto first = multiply(matrix, w.first, w.image, w.b, w.b, executor_);
    const double energy = first[0];
    if (!(energy > 0)) {
      return {0, 0};
    }
    const double step = first[1] / energy;
    // A second visit pays only where levels shrink quickly enough.
    if (5 * matrix.size() > 2 * levels_[depth - 1].matrix->size()) {
      return {step, 0};
    }
    for_blocks(matrix.size(), executor_, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) {
        w.b[i] -= step * w.image[i];
      }
    });
    apply(depth, w.b.data(), w.second.data(), w.by_node.data());
    const auto [own, shared, more] = multiply(matrix, w.second, w.by_node, w.image, w.b, executor_);
    const double rest = own - shared * shared / energy;
    const double other = rest > 1e-10 * own ? more / rest : 0;
    return {step - other * shared / energy, other};
  }

  const Hierarchy& hierarchy_;
  const Executor& executor_;
  std::vector<Level> levels_;
};

}  // namespace

Laplacian::Laplacian(const Jagged<Link>& links, double unit, const Executor& executor,
                     const Laplacian* like)
    : Laplacian(links, {}, unit, executor, like) {}

Laplacian::Laplacian(const Jagged<Link>& links, std::span<const double> grounds, double unit,
                     const Executor& executor, const Laplacian* like)
    : diagonal_(degrees_of(links, executor)), unit_(unit) {
  const auto valid = [](double ground) { return ground >= 0 && std::isfinite(ground); };
  if ((!grounds.empty() && grounds.size() != links.size()) ||
      !std::ranges::all_of(grounds, valid)) {
    throw InputError("grounds must have one finite entry for each node, none of them negative");
  }
  operator_ = std::make_shared<Operator>(links, grounds, executor);
  const bool reusable = like != nullptr && like->diagonal_.size() == links.size() &&
                        !like->hierarchy_->mergers.empty();
  hierarchy_ = reusable ? like->hierarchy_ : std::make_shared<Hierarchy>(links, grounds, executor);
  for (std::size_t node = 0; node < grounds.size(); ++node) {
    diagonal_[node] += grounds[node];
    if (grounds[node] > 0 && (grounded_.empty() || grounded_.back() != components()[node])) {
      grounded_.push_back(components()[node]);
    }
  }
  for (double& degree : diagonal_) {
    degree *= unit;
  }
}

const std::vector<Index>& Laplacian::components() const { return hierarchy_->components; }

const Operator& Laplacian::operator_for(std::span<const double> vector) const {
  if (!operator_) {
    throw InputError("a Laplacian cannot solve once it is shrunk");
  }
  if (vector.size() != operator_->size()) {
    throw InputError("a right-hand side and its scales must have one entry for each node");
  }
  return *operator_;
}

Buffer<double> Laplacian::cycle(std::span<const double> b, const Executor& executor) const {
  const Operator& matrix = operator_for(b);
  Vector right = vector_for(matrix);
  Vector x = vector_for(matrix, true);
  Vector result(b.size());
  for (std::size_t node = 0; node < b.size(); ++node) {
    right[matrix.slot(node)] = b[node];
  }
  Cycle(matrix, *hierarchy_, executor).apply(0, right.data(), x.data(), result.data());
  for (std::size_t node = 0; node < b.size(); ++node) {
    result[node] = x[matrix.slot(node)] / unit_;
  }
  return result;
}

Laplacian::Solution Laplacian::solve(std::span<const double> b, std::span<const double> scales,
                                     double reduction, double bound, int most_iterations,
                                     const Executor& executor) const {
  const Operator& matrix = operator_for(b);
  const std::size_t n = operator_for(scales).size();
  Solution result{std::vector<double>(n), 0, 0};
  // The residual is scaled to size 1, so that no product of two overflows or vanishes.
  const auto magnitude = [](double value) { return std::abs(value); };
  const double largest = n == 0 ? 0 : std::abs(std::ranges::max(b, {}, magnitude));
  if (largest == 0) {
    return result;
  }
  std::vector<double> excess = excess_of(b, scales, components());
  for (const Index component : grounded_) {
    excess[component] = 0;
  }
  Vector residual = vector_for(matrix);
  Vector guess = vector_for(matrix, true);
  Vector pushed = vector_for(matrix);  // L guess
  Vector direction(n);
  Vector image(n);  // L direction
  Vector x(n);
  Vector weights(n);  // make the residual relative to the scales
  const auto judge = [&](std::size_t begin, std::size_t end) {
    std::array<double, kBlock> scaled;  // NOLINT(*-member-init): it is written next
    Index above = 0;
    for (std::size_t i = begin; i < end; ++i) {
      scaled[i - begin] = residual[i] * weights[i];
      above += std::abs(scaled[i - begin]) > bound ? 1 : 0;
    }
    return Point<2>{{dot_block(scaled.data(), scaled.data(), end - begin), 1.0 * above}};
  };
  const double first = sums<2>(n, executor, [&](std::size_t begin, std::size_t end, auto& sum) {
    for (std::size_t i = begin; i < end; ++i) {
      const Index slot = matrix.slot(i);
      residual[slot] = (b[i] - excess[components()[i]] * scales[i]) / largest;
      weights[slot] = largest / scales[i];
      x[i] = direction[i] = image[i] = 0;
    }
    sum = judge(begin, end);
  })[0];
  if (first == 0) {
    return result;
  }
  Cycle cycle(matrix, *hierarchy_, executor);
  double energy = 1;
  for (result.residual = 1; result.iterations < most_iterations;) {
    executor.poll();
    cycle.apply(0, residual.data(), guess.data(), pushed.data());
    const auto [own, shared, gain] = multiply(matrix, guess, pushed, image, residual, executor);
    const double overlap = shared / energy;
    energy = own - overlap * shared;
    const double step = gain / energy;
    if (!(energy > 1e-12 * own && std::isfinite(step))) {
      break;
    }
    const auto [left, above] =
        sums<2>(n, executor, [&](std::size_t begin, std::size_t end, auto& sum) {
          for (std::size_t i = begin; i < end; ++i) {
            direction[i] = guess[i] - overlap * direction[i];
            x[i] += step * direction[i];
          }
          for (std::size_t i = begin; i < end; ++i) {
            image[i] = pushed[i] - overlap * image[i];
            residual[i] -= step * image[i];
          }
          sum = judge(begin, end);
        });
    result.residual = std::sqrt(left / first);
    ++result.iterations;
    if ((result.residual <= reduction && above == 0) || result.residual <= kFinest) {
      break;
    }
  }
  for_blocks(n, executor, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      result.x[i] = x[matrix.slot(i)] * (largest / unit_);
    }
  });
  return result;
}

}  // namespace laguerre
