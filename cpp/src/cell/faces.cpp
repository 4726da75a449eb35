#include "laguerre/faces.hpp"

#include <algorithm>
#include <utility>

namespace laguerre {
namespace {

using Loop = std::vector<std::int64_t>;

// The sine of a turn that is taken for a straight line. Points that were clipped onto one line
// stray from it by far more than one rounding.
constexpr double kStraight = 1e-9;
constexpr std::size_t kFacesPerPoll = 4096;

// Clips ears, and joins each to the parts beside it while they stay convex (Hertel and Mehlhorn).
class EarClipper {
 public:
  EarClipper(std::span<const Point<3>> points, std::span<const std::int64_t> corners)
      : points_(points), corners_(corners) {
    const Point<3>& origin = points[corners[0]];
    for (std::size_t k = 2; k < corners.size(); ++k) {
      normal_ += cross(points[corners[k - 1]] - origin, points[corners[k]] - origin);
    }
    if (const double length = norm(normal_); length > 0) {
      normal_ = (1 / length) * normal_;
    }
  }

  [[nodiscard]] bool is_convex(std::span<const std::int64_t> loop) const {
    std::int64_t a = loop[loop.size() - 2];
    std::int64_t b = loop.back();
    // Two steps more than a round, since a repeated point may have hidden the first turn.
    for (std::size_t k = 0; k < loop.size() + 2; ++k) {
      const std::int64_t c = loop[k < loop.size() ? k : k - loop.size()];
      if (turn(a, b, c) < 0) {
        return false;
      }
      if (points_[c] != points_[b]) {
        a = std::exchange(b, c);
      }
    }
    return true;
  }

  /// The convex parts, or none if the face crosses itself.
  std::vector<Loop> split(const Executor& executor) {
    for (std::size_t k = 0; k < corners_.size(); ++k) {
      sides_.push_back({corners_[k], corners_[(k + 1) % corners_.size()]});
    }
    for (std::size_t at = 0; sides_.size() > 2; at %= sides_.size()) {
      executor.poll();
      if (!turn_to_ear(at)) {
        return {};
      }
      const std::size_t next = (at + 1) % sides_.size();
      Loop part{sides_[at].front(), sides_[at].back(), sides_[next].back()};
      absorb(part, 1, sides_[next]);
      absorb(part, 0, sides_[at]);
      sides_[at] = std::move(part);
      sides_.erase(sides_.begin() + static_cast<std::ptrdiff_t>(next));
    }
    std::ranges::sort(sides_, {}, &Loop::size);
    absorb(sides_[1], sides_[1].size() - 1, sides_[0]);
    parts_.push_back(sides_[1]);
    return std::move(parts_);
  }

 private:
  // 1 to the left, -1 to the right, 0 for straight on or back.
  [[nodiscard]] int turn(std::int64_t a, std::int64_t b, std::int64_t c) const {
    const Point<3> in = points_[b] - points_[a];
    const Point<3> out = points_[c] - points_[b];
    const double area = dot(cross(in, out), normal_);
    if (area * area <= kStraight * kStraight * dot(in, in) * dot(out, out)) {
      return 0;
    }
    return area > 0 ? 1 : -1;
  }

  [[nodiscard]] bool is_empty(std::int64_t a, std::int64_t b, std::int64_t c) const {
    return std::ranges::none_of(sides_, [&](const Loop& side) {
      const std::int64_t p = side.front();
      return turn(a, b, p) >= 0 && turn(b, c, p) >= 0 && turn(c, a, p) >= 0 &&
             points_[p] != points_[a] && points_[p] != points_[b] && points_[p] != points_[c];
    });
  }

  // Moves `at` to a side that makes an ear with the next one: a flat ear only if there is no other.
  bool turn_to_ear(std::size_t& at) const {
    for (const int wanted : {1, 0}) {
      for (std::size_t step = 0; step < sides_.size(); ++step) {
        const std::size_t next = (at + 1) % sides_.size();
        const std::int64_t a = sides_[at].front();
        const std::int64_t b = sides_[at].back();
        const std::int64_t c = sides_[next].back();
        if (turn(a, b, c) == wanted && (wanted == 0 || is_empty(a, b, c))) {
          return true;
        }
        at = next;
      }
    }
    return false;
  }

  // Joins to `part` what lies beyond its edge from corner `edge`, or else lets that be a part.
  void absorb(Loop& part, std::size_t edge, const Loop& beyond) {
    if (beyond.size() == 2) {
      return;
    }
    Loop joined = part;
    joined.insert(joined.begin() + static_cast<std::ptrdiff_t>(edge + 1), beyond.begin() + 1,
                  beyond.end() - 1);
    if (is_convex(joined)) {
      part = std::move(joined);
    } else {
      parts_.push_back(beyond);
    }
  }

  std::span<const Point<3>> points_;
  std::span<const std::int64_t> corners_;
  Point<3> normal_{};
  // Of what is left to clip. A side that is a diagonal runs the long way, round the part beyond it.
  std::vector<Loop> sides_;
  std::vector<Loop> parts_;
};

}  // namespace

ConvexParts convex_parts(std::span<const Point<3>> points,
                         std::span<const std::int64_t> corner_starts,
                         std::span<const std::int64_t> corners, const Executor& executor) {
  ConvexParts result;
  result.corners.reserve(corners.size());
  const auto add = [&](std::span<const std::int64_t> part) {
    result.corners.insert(result.corners.end(), part.begin(), part.end());
    result.corner_starts.push_back(std::ssize(result.corners));
  };
  for (std::size_t f = 0; f + 1 < corner_starts.size(); ++f) {
    if (f % kFacesPerPoll == 0) {
      executor.poll();
    }
    const auto loop = corners.subspan(corner_starts[f], corner_starts[f + 1] - corner_starts[f]);
    EarClipper face(points, loop);
    if (loop.size() == 3 || face.is_convex(loop)) {
      add(loop);
    } else if (const auto parts = face.split(executor); !parts.empty()) {
      std::ranges::for_each(parts, add);
    } else {
      add(loop);
      result.tangled.push_back(static_cast<std::int64_t>(f));
    }
    result.part_starts.push_back(std::ssize(result.corner_starts) - 1);
  }
  return result;
}

}  // namespace laguerre
