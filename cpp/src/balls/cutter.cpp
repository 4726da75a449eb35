#include "balls/cutter.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "laguerre/errors.hpp"

namespace laguerre::balls {
namespace {

// The sides of a whole circle or sphere in an outline. The source's is seen much larger.
template <int D>
constexpr int kOwnSides = D == 2 ? 128 : 200;
template <int D>
constexpr int kWallSides = D == 2 ? 1024 : 2000;
// A cell that reaches this many radii from its site is first cut to the box around its ball.
constexpr double kConfined = 4;
// A cell is integrated again, locally, if the terms of its mass are this many times their sum. Its
// second moments lose a further square of the ball's radius over the cell's width.
constexpr double kCancelledForMasses = 1e6;
template <int D>
constexpr double kCancelledForMoments = D == 2 ? 64 * 64 : 64 * 64 * 64;

template <int D, class Visit>
class Visitor : public Sink<double, D> {
 public:
  explicit Visitor(Visit visit) : visit_(std::move(visit)) {}
  void add(const Polytope<double, D>& piece, const Affine<double, D>& density,
           bool convex) override {
    visit_(piece, density, convex);
  }

 private:
  Visit visit_;
};

template <int D, class Visit>
Visitor<D, Visit> visitor(Visit visit) {
  return Visitor<D, Visit>(std::move(visit));
}

}  // namespace

template <int D>
BallCutter<D>::BallCutter(std::unique_ptr<Cutter<double, D>> plain, const Setting<D>& setting,
                          std::span<Diagonal<D>> diagonals)
    : plain_(std::move(plain)),
      setting_(setting),
      diagonals_(diagonals),
      sharp_(setting.tree.get()) {
  if (setting.uptake && std::isfinite(setting.uptake->exponent)) {
    energy_.emplace(*setting.uptake);
  }
}

template <int D>
void BallCutter<D>::cut(Cell<double, D>& /*cell*/, Sink<double, D>& /*sink*/) {
  throw InputError(
      "this needs cells with flat sides, which a Ball, partial=True and energy= do not give");
}

// Returns the ball beyond which the site takes nothing, if there is one.
template <int D>
const Ball<D>* BallCutter<D>::select(const Cell<double, D>& cell) {
  // A cell may be on trial at another weight than the diagram's. Its bisector with a copy of its
  // site that has no weight has half of its own as the offset.
  const Point<D>& point = cell.diagram().point(cell.rank());
  site_ = {point - cell.origin(), 2 * cell.bisector({{cell.rank(), {}}, point, 0}).offset};
  return setting_.uptake && setting_.uptake->exponent > 1 ? &site_ : nullptr;
}

// Spares the cutter the pixels or simplices far from the ball. Returns false if nothing is left.
template <int D>
bool BallCutter<D>::confine(Cell<double, D>& cell, const Ball<D>* own) {
  if (own != nullptr && !(own->square > 0)) {
    return false;
  }
  if (own != nullptr && own->furthest(cell.polytope()) > kConfined * kConfined * own->square) {
    cell.confine(Ball<D>{own->centre, 1.5 * own->square}.bounds());
  }
  return !cell.polytope().empty();
}

template <int D>
void BallCutter<D>::outline(Cell<double, D>& cell, Sink<double, D>& sink) {
  const Ball<D>* const own = select(cell);
  if (!own_rounder_) {
    own_rounder_.emplace(kOwnSides<D>, false);
    wall_rounder_.emplace(wall() != nullptr ? kWallSides<D> : 0, true);
  }
  auto rounded = visitor<D>([&](const auto& piece, const auto& density, bool convex) {
    piece_ = piece;
    if (own != nullptr) {
      own_rounder_->clip(piece_, *own);
    }
    if (wall() != nullptr) {
      wall_rounder_->clip(piece_, *wall());
    }
    if (!piece_.empty()) {
      sink.add(piece_, density, convex);
    }
  });
  if (confine(cell, own)) {
    plain_->outline(cell, rounded);
  }
}

template <int D>
void BallCutter<D>::integrate(Cell<double, D>& cell, Integrals<double, D>& integrals) {
  const Ball<D>* const own = select(cell);
  if (!confine(cell, own)) {
    return;
  }
  const auto holds = [&](const Ball<D>* ball) { return !ball || ball->holds(cell.polytope()); };
  if (!energy_ && holds(own) && holds(wall())) {
    plain_->integrate(cell, integrals);
    return;
  }
  Diagonal<D> unused;
  add_accurately(cell, own, integrals, diagonals_.empty() ? unused : diagonals_[cell.rank()],
                 nullptr);
}

template <int D>
void BallCutter<D>::describe(Cell<double, D>& cell, Diagonal<D>& diagonal, Details<D>& details) {
  const Ball<D>* const own = select(cell);
  Integrals<double, D> integrals(cell, true);
  integrals.reset();
  if (confine(cell, own)) {
    add_accurately(cell, own, integrals, diagonal, &details);
  }
}

template <int D>
void BallCutter<D>::add_accurately(Cell<double, D>& cell, const Ball<D>* own,
                                   Integrals<double, D>& integrals, Diagonal<D>& diagonal,
                                   Details<D>* details) {
  double terms = 0;
  add_pieces(cell, own, {cell, integrals, diagonal, terms, details});
  if (terms > (integrals.all() ? kCancelledForMoments<D> : kCancelledForMasses) * integrals.mass) {
    integrals.reset();
    diagonal = {};
    if (details != nullptr) {
      *details = {.centre = details->centre, .walls = {}};
    }
    add_pieces(cell, own, {cell, integrals, diagonal, terms, details, true});
  }
}

template <int D>
void BallCutter<D>::place_nodes(Cell<double, D>& cell, Quadrature<D>& quadrature) {
  if (energy_ || quadrature.rules().on_simplex[1].empty()) {
    throw InputError("integrate() does not take energy=, nor the entropic method a Ball");
  }
  if (!round_quadrature_) {
    round_quadrature_.emplace(cell, quadrature);
  }
  const Ball<D>* const own = select(cell);
  auto sink = visitor<D>([&](const auto& piece, const auto& density, bool convex) {
    round_quadrature_->add(piece, density, convex, own, wall(), quadrature);
  });
  if (confine(cell, own)) {
    plain_->cut(cell, sink);
    plain_->add_contacts(cell, sink);
  }
}

template <int D>
void BallCutter<D>::add_pieces(Cell<double, D>& cell, const Ball<D>* own, const Sums<D>& sums) {
  auto sink = visitor<D>([&](const auto& piece, const auto& density, bool /*convex*/) {
    if (!sums.integrals.all() && density.value == 0 && density.constant()) {
      return;
    }
    if (energy_) {
      energy_->add(piece, density, site_, wall(), sums);
    } else {
      sharp_.add(piece, density, own, wall(), sums);
    }
  });
  plain_->cut(cell, sink);
  plain_->add_contacts(cell, sink);
}

template <int D>
double BallCutter<D>::enclosing_weight(Cell<double, D>& cell) {
  select(cell);
  double most = 0;
  auto sink = visitor<D>([&](const auto& piece, const auto& density, bool /*convex*/) {
    if (density.value != 0 || !density.constant()) {
      most = std::max(most, site_.furthest(piece));
    }
  });
  plain_->cut(cell, sink);
  if (const Ball<D>* const ball = wall()) {
    most = std::min(most, std::pow(norm(ball->centre - site_.centre) + std::sqrt(ball->square), 2));
  }
  return most;
}

template class BallCutter<2>;
template class BallCutter<3>;

}  // namespace laguerre::balls
