#include "diagram/images.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace laguerre {
namespace {

// Among millions of random sites, hardly any neighbours lie more site spacings apart than this.
template <int D>
constexpr double kMargin = D == 2 ? 5 : 3.4;

template <int D, class Visit>
void for_shifts(const std::array<bool, D>& periodic, const Visit& visit) {
  for (int code = 0; code < (D == 2 ? 9 : 27); ++code) {
    Neighbour image{};
    bool allowed = true;
    for (int k = 0, rest = code; k < D; ++k, rest /= 3) {
      image.shift[k] = static_cast<std::int8_t>(rest % 3 - 1);
      allowed &= periodic[k] || image.shift[k] == 0;
    }
    if (allowed && image.shifted()) {
      visit(image);
    }
  }
}

}  // namespace

template <int D>
Images<D>::Images(const Sites<D>& sites, Index heaviest) : periodic_(sites.domain.periodic) {
  if (!sites.domain.wraps()) {
    return;
  }
  present_.resize(sites.size());
  const Bounds<D>& box = sites.domain.bounds;
  double spacing = kMargin<D> / std::pow(sites.size(), 1.0 / D);
  for (const double side : box.sides()) {
    spacing *= std::pow(side, 1.0 / D);
  }
  const Bounds<D> inner = box.widened(-spacing);
  std::vector<Index> rim;
  for (Index site = 0; site < sites.size(); ++site) {
    if (!inner.contains({sites.points[site], sites.points[site]})) {
      rim.push_back(site);
    }
  }
  for_shifts<D>(periodic_, [&](Neighbour image) {
    for (const Index site : rim) {
      bool near = true;
      for (int k = 0; k < D; ++k) {
        near &= image.shift[k] <= 0 || sites.points[site][k] < inner.lower[k];
        near &= image.shift[k] >= 0 || sites.points[site][k] > inner.upper[k];
      }
      image.site = site;
      if (near) {
        add(image);
      }
    }
  });
  add_all(heaviest);
}

template <int D>
void Images<D>::add(const Neighbour& image) {
  const unsigned bit = 1U << (13 + image.shift[0] + 3 * image.shift[1] + 9 * image.shift[2]);
  if (image.shifted() && (present_[image.site] & bit) == 0) {
    present_[image.site] |= bit;
    list_.push_back(image);
  }
}

template <int D>
void Images<D>::add_all(Index site) {
  for_shifts<D>(periodic_, [&](const Neighbour& image) { add({site, image.shift}); });
}

template <int D>
void Images<D>::add_seen_from(const Neighbour& viewer, Neighbour image) {
  for (int k = 0; k < D; ++k) {
    image.shift[k] = static_cast<std::int8_t>(image.shift[k] - viewer.shift[k]);
    if (std::abs(image.shift[k]) > 1) {  // Nearer images stand in, for a cell that its own bound.
      add_all(viewer.site);
      add_all(image.site);
      return;
    }
  }
  add(image);
}

template <int D>
bool Images<D>::complete(const Rows<Neighbour>& neighbours, const Rows<Corner<D>>& corners) {
  const auto sites = static_cast<Index>(present_.size());
  const auto before = static_cast<std::ptrdiff_t>(list_.size());
  for (Index site = 0; site < sites; ++site) {
    const auto around = neighbours[site];
    const auto sentinel = [&](const Neighbour& other) { return other.site >= sites; };
    const auto image = [&](const Neighbour& other) {
      return other.shifted() && other.site != site;
    };
    // A cell that meets its own image has no corners, and sentinels have no images.
    if (corners[site].empty() || std::ranges::any_of(around, sentinel)) {
      for (const Neighbour& other : around) {
        add_all(sentinel(other) ? site : other.site);
      }
    } else if (std::ranges::any_of(around, image)) {
      for (const Corner<D>& corner : corners[site]) {
        for (const int viewer : corner) {
          for (int k = 0; k < D && around[viewer].shifted(); ++k) {
            add_seen_from(around[viewer],
                          corner[k] == viewer ? Neighbour{site, {}} : around[corner[k]]);
          }
        }
      }
    }
  }
  // By shift and then by rank is a spatial order, which makes insertion quick.
  std::sort(list_.begin() + before, list_.end(), [](const Neighbour& a, const Neighbour& b) {
    return std::tie(a.shift, a.site) < std::tie(b.shift, b.site);
  });
  return std::ssize(list_) > before;
}

template <int D>
bool Images<D>::drop_hidden(const Rows<Neighbour>& neighbours) {
  const auto hidden = [&](const Neighbour& image) { return neighbours[image.site].empty(); };
  const std::span<const Neighbour> of_sites(neighbours.entries.data(),
                                            neighbours.starts[present_.size()]);
  if (std::ranges::none_of(of_sites, hidden)) {
    return false;
  }
  std::erase_if(list_, hidden);  // They stay marked as present, so they never come back.
  return true;
}

template class Images<2>;
template class Images<3>;

}  // namespace laguerre
