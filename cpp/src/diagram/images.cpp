#include "diagram/images.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace laguerre {
namespace {

// Two rings of neighbours reach about this many site spacings; the few further ones come later.
constexpr double kMargin = 2.5;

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
  double spacing = kMargin / std::pow(sites.size(), 1.0 / D);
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
bool Images<D>::complete(const Rows<Neighbour>& neighbours) {
  const auto sites = static_cast<Index>(present_.size());
  const auto before = static_cast<std::ptrdiff_t>(list_.size());
  for (Index site = 0; site < sites; ++site) {
    for (const Neighbour& first : neighbours[site]) {
      if (first.site >= sites) {
        add_all(site);  // Sentinels have no images, so the rule below says nothing about them.
      } else if (first.shifted()) {
        add(first);
        add(first.mirror(site));
        for (Neighbour second : neighbours[first.site]) {
          for (int k = 0; k < D; ++k) {
            second.shift[k] =
                static_cast<std::int8_t>(std::clamp(first.shift[k] + second.shift[k], -1, 1));
          }
          if (second.site < sites) {
            add(second);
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
