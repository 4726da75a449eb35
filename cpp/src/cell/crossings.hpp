// Where the outlines of faces cross a plane, and which crossings an edge in that plane joins.
#pragma once

#include <algorithm>
#include <vector>

#include "laguerre/geometry.hpp"
#include "numbers.hpp"

namespace laguerre {

/// Where the outline of a face leaves or enters what is kept.
struct Crossing {
  Index face;
  Index vertex;
};

/// Sorts by face, and so that the k-th exit belongs to the k-th entry. A face that is not convex
/// meets the plane in several stretches of one line, and they pair up in order along that line.
template <class T, int D>
void sort_along_faces(std::vector<Crossing>& exits, std::vector<Crossing>& entries,
                      const std::vector<Vec<T, D>>& vertices) {
  std::ranges::sort(exits, {}, &Crossing::face);
  std::ranges::sort(entries, {}, &Crossing::face);
  for (std::ptrdiff_t begin = 0, end = 0; begin < std::ssize(exits); begin = end) {
    Bounds<D> spread;
    for (; end < std::ssize(exits) && exits[end].face == exits[begin].face; ++end) {
      spread.add(to_double(vertices[exits[end].vertex]));
      spread.add(to_double(vertices[entries[end].vertex]));
    }
    const auto before = [&, axis = spread.longest_axis()](const Crossing& a, const Crossing& b) {
      const T& first = vertices[a.vertex][axis];
      const T& second = vertices[b.vertex][axis];
      return first != second ? first < second : a.vertex < b.vertex;
    };
    std::sort(exits.begin() + begin, exits.begin() + end, before);
    std::sort(entries.begin() + begin, entries.begin() + end, before);
  }
}

}  // namespace laguerre
