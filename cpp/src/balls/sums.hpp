// What the pieces of one round cell are added to.
#pragma once

#include <array>
#include <map>

#include "balls/ball.hpp"
#include "cell/integrals.hpp"

namespace laguerre::balls {

/// What results need of a cell beyond its `CellIntegrals`.
template <int D>
struct Details {
  Point<D> centre{};
  std::array<double, std::size_t{D} * D> second{};  ///< ∫(x - centre)(x - centre)ᵀρ, row by row
  std::map<Index, Point<2>> walls;                  ///< ∫1 and ∫ρ over each part of the boundary
  double free_area = 0;
};

/// What a sphere is, and whether volumes and areas count besides the masses.
struct Role {
  bool free = true;  ///< the site's own, and not the wall of the source
  bool sizes = true;
};

/// ∫1, ∫ρ and ∫(x - p)ρ over something, about a point p that is given with it.
template <int D>
struct Weighed {
  double size = 0;
  double mass = 0;
  Point<D> first{};
};

/// ∫ρ ∂σ/∂w, and the same with a factor x - y.
template <int D>
struct Diagonal {
  double entry = 0;
  Point<D> moment{};
};

template <int D>
struct Sums {
  const Cell<double, D>& cell;
  Integrals<double, D>& integrals;
  Diagonal<D>& diagonal;
  double& terms;  ///< the size of all that is added up for the mass, which may nearly cancel
  Details<D>* details = nullptr;
  bool local = false;  ///< whether integrals about the centre of a ball would lose too many digits

  /// `second` is ∫(x - p)(x - p)ᵀρ. Without details only its diagonal is read.
  void add_volume(const Point<D>& p, const Weighed<D>& part, const std::array<Point<D>, D>& second,
                  Role role) const {
    integrals.volume += role.sizes ? part.size : 0;
    if (!integrals.all()) {
      integrals.mass += part.mass;
      return;
    }
    Moments<double, D> moments{part.mass, part.first};
    for (int i = 0; i < D; ++i) {
      moments.second += second[i][i];
      for (int j = 0; j <= i && details != nullptr; ++j) {
        const Point<D> shift = p - details->centre;
        details->second[j * D + i] = details->second[i * D + j] +=
            second[i][j] + shift[i] * part.first[j] +
            shift[j] * (part.first[i] + shift[i] * part.mass);
      }
    }
    integrals.add_moments(p, moments);
  }

  [[nodiscard]] bool wants_face(Index label) const {
    return label >= 0 || (details != nullptr && is_boundary(label));
  }

  void add_face(Index label, const Point<D>& p, const Weighed<D>& part, Role role) const {
    const double area = role.sizes ? part.size : 0;
    if (label >= 0) {
      integrals.add_facet(label, area, part.mass, part.first + part.mass * p,
                          norm(cell.planes()[label].normal));
    } else if (wants_face(label)) {
      details->walls[kBoundary - label] += {{area, part.mass}};
    }
  }

  /// The moment of `part` is about the point at some offset from the site.
  void add_diagonal(const Point<D>& offset, double factor, const Weighed<D>& part) const {
    diagonal.entry += factor * part.mass;
    diagonal.moment += factor * (part.first + part.mass * offset);
  }

  void add_sphere(const Ball<D>& ball, const Point<D>& p, const Weighed<D>& part, Role role) const {
    if (!role.free) {
      add_face(kBoundary, p, part, role);
      return;
    }
    add_diagonal(p - ball.centre, 1 / (2 * std::sqrt(ball.square)), part);
    if (details != nullptr && role.sizes) {
      details->free_area += part.size;
    }
  }
};

}  // namespace laguerre::balls
