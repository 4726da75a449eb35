#include "diagram/images.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <tuple>

#include "periods.hpp"

namespace laguerre {
namespace {

// Few neighbours among random sites lie more site spacings apart than this, and inserting their
// images later takes less than a wider margin would. It is by the dimension that the sites fill.
constexpr std::array<double, 4> kMargins{0, 16, 5, 2.9};
// Sites within this fraction of a period of each other count as nearly coincident.
constexpr double kClose = 1e-8;

// The difference of two possible shifts has at most this many periods along an axis.
constexpr int kFarthest = 2 * Lattice<3>::kMostShift;
constexpr int kSide = 2 * kFarthest + 1;

template <int D>
int code_of(const Shift& shift) {
  int code = 0;
  for (int k = 0; k < D; ++k) {
    code = code * kSide + shift[k] + kFarthest;
  }
  return code;
}

// Whether the image of a wrapped point under a shift lies within `distance` of the walls between.
template <int D>
bool lands_near(const Domain<D>& domain, const Point<D>& x, const Shift& shift, double distance) {
  for (int k = 0; k < D; ++k) {
    if (shift[k] != 0 && depth(domain, x, k, -shift[k]) >= distance) {
      return false;
    }
  }
  return true;
}

template <int D>
std::vector<Index> sites_near_walls(const Sites<D>& sites, double distance) {
  const Domain<D>& domain = sites.domain;
  std::vector<Index> ranks;
  for (Index rank = 0; rank < sites.size(); ++rank) {
    const Point<D>& x = sites.points[rank];
    for (int k = 0; k < D; ++k) {
      if (domain.periodic[k] &&
          std::min(depth(domain, x, k, -1), depth(domain, x, k, 1)) < distance) {
        ranks.push_back(rank);
        break;
      }
    }
  }
  return ranks;
}

}  // namespace

template <int D>
Images<D>::Images(const Sites<D>& sites, Index heaviest, bool spare_prisms)
    : shifts_(possible_images(sites.domain)), own_images_(own_images(sites.domain)) {
  const Domain<D>& domain = sites.domain;
  if (!domain.wraps()) {
    return;
  }
  int dimension = D;
  double volume = 1;
  for (int k = 0; k < D; ++k) {
    const auto level = [&](const Point<D>& x) { return x[k] == sites.points[0][k]; };
    if (spare_prisms && domain.periodic[k] && !domain.lattice && dimension > 1 &&
        std::ranges::all_of(sites.points, level)) {
      std::erase_if(shifts_, [&](const Shift& shift) { return shift[k] != 0; });
      prisms_ = true;
      --dimension;
    } else {
      volume *= domain.bounds.sides()[k];
    }
  }
  sites_ = sites.size();
  present_.resize(sites_ * shifts_.size());
  places_.assign(code_of<D>({kFarthest, kFarthest, kFarthest, 0}) + 1, -1);
  for (std::size_t at = 0; at < shifts_.size(); ++at) {
    places_[code_of<D>(shifts_[at])] = static_cast<std::int16_t>(at);
  }
  const double spacing = kMargins[dimension] * std::pow(volume / sites.size(), 1.0 / dimension);
  const std::vector<Index> near_walls = sites_near_walls(sites, spacing);
  for (const Shift& shift : shifts_up_to(1, domain.periodic)) {
    for (const Index site : near_walls) {
      if (lands_near(domain, sites.points[site], shift, spacing)) {
        add({site, shift});
      }
    }
  }
  add_all(heaviest);
}

template <int D>
int Images<D>::place_of(const Shift& shift) const {
  return places_[code_of<D>(shift)];
}

template <int D>
void Images<D>::add(const Neighbour& image) {
  if (const int place = place_of(image.shift); place >= 0) {
    auto present = present_[image.site * shifts_.size() + place];
    if (!present) {
      present = true;
      list_.push_back(image);
    }
  }
}

template <int D>
void Images<D>::add_all(Index site) {
  for (const Shift& shift : shifts_) {
    add({site, shift});
  }
}

template <int D>
void Images<D>::add_seen_from(const Neighbour& viewer, Neighbour image) {
  for (int k = 0; k < D; ++k) {
    image.shift[k] = static_cast<std::int8_t>(image.shift[k] - viewer.shift[k]);
  }
  if (image.shifted() && place_of(image.shift) < 0) {
    // No true cell reaches that far, so nearer images of these two sites must be missing.
    add_all(viewer.site);
    add_all(image.site);
  } else {
    add(image);
  }
}

// As `complete`, for sites that have no list of corners. A cell that meets a sentinel may be open
// along a periodic axis, so it gets its own images. But a prism meets a sentinel at each end, and
// is open only if those two meet.
template <int D>
void Images<D>::complete_around(const std::vector<bool>& sites,
                                std::span<const Simplex<D>> simplices) {
  const Index first_image = sites_ + D + 1;
  const auto is_one = [&](Index node) { return node < sites_ && sites[node]; };
  std::vector<Neighbour> real;
  for (const Simplex<D>& simplex : simplices) {
    if (simplex.free() || std::ranges::none_of(simplex.vertices, is_one)) {
      continue;
    }
    real.clear();
    for (const Index node : simplex.vertices) {
      if (node < sites_ || node >= first_image) {
        real.push_back(node < sites_ ? Neighbour{node, {}} : list_[node - first_image]);
      }
    }
    const bool open = D + 1 - std::ssize(real) >= (prisms_ ? 2 : 1);
    for (const Neighbour& viewer : real) {
      if (viewer.shifted()) {
        std::ranges::for_each(real, [&](const Neighbour& other) { add_seen_from(viewer, other); });
      } else if (open) {
        std::ranges::for_each(own_images_, [&](const Shift& shift) { add({viewer.site, shift}); });
      }
    }
  }
}

// A long cell may border on an image whose original does not border on it, and so shows it nothing.
template <int D>
void Images<D>::add_unless_matched(Index site, const Jagged<Neighbour>& neighbours) {
  const auto matched = [&](const Neighbour& other) {
    Neighbour mirror{site, other.shift};
    std::ranges::for_each(mirror.shift,
                          [](std::int8_t& step) { step = static_cast<std::int8_t>(-step); });
    return !other.shifted() || std::ranges::count(neighbours[other.site], mirror) > 0;
  };
  if (!std::ranges::all_of(neighbours[site], matched)) {
    add_all(site);
    for (const Neighbour& other : neighbours[site]) {
      add_all(other.site < sites_ ? other.site : site);
    }
  }
}

template <int D>
bool Images<D>::complete(const Jagged<Neighbour>& neighbours, const Jagged<Corner<D>>& corners,
                         std::span<const Simplex<D>> simplices) {
  const auto sites = sites_;
  const auto before = static_cast<std::ptrdiff_t>(list_.size());
  std::vector<bool> cornerless(sites);
  for (Index site = 0; site < sites; ++site) {
    const auto around = neighbours[site];
    const auto sentinel = [&](const Neighbour& other) { return other.site >= sites; };
    const auto image = [&](const Neighbour& other) {
      return other.shifted() && other.site != site;
    };
    // A cell that meets its own image has no corners, and sentinels have no images.
    if (corners[site].empty() || std::ranges::any_of(around, sentinel)) {
      cornerless[site] = !around.empty();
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
  if (std::ranges::count(cornerless, true) > 0) {
    complete_around(cornerless, simplices);
    for (Index site = 0, count = std::ssize(list_) == before ? sites : 0; site < count; ++site) {
      if (cornerless[site]) {
        add_unless_matched(site, neighbours);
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
bool Images<D>::drop_hidden(const Jagged<Neighbour>& neighbours) {
  const auto hidden = [&](const Neighbour& image) { return neighbours[image.site].empty(); };
  const std::span<const Neighbour> of_sites(neighbours.entries.data(), neighbours.starts[sites_]);
  if (std::ranges::none_of(of_sites, hidden)) {
    return false;
  }
  std::erase_if(list_, hidden);  // They stay marked as present, so they never come back.
  return true;
}

template <int D>
std::optional<std::vector<Index>> Images<D>::follow(const Sites<D>& before, const Sites<D>& after) {
  const Index first_image = sites_ + D + 1;
  std::vector<Shift> crossings(sites_);
  std::vector<Index> names;
  std::size_t unmatched = 0;
  for (Index site = 0; site < sites_; ++site) {
    // Users may wrap the sites themselves, so the periods come from the nearest way to move.
    const Point<D> periods = periods_in(after.domain, before.points[site] - after.points[site]);
    if (periods != Point<D>{}) {
      std::ranges::transform(periods, crossings[site].begin(),
                             [](double count) { return static_cast<std::int8_t>(count); });
      names.resize(first_image + list_.size(), kNone);
      std::fill_n(present_.begin() + site * shifts_.size(), shifts_.size(), false);
      ++unmatched;
    }
  }
  for (Index node = first_image; node < std::ssize(names); ++node) {
    Neighbour& image = list_[node - first_image];
    const Shift& crossing = crossings[image.site];
    if (crossing == Shift{}) {
      continue;
    }
    names[node] = node;
    for (int k = 0; k < D; ++k) {
      image.shift[k] = static_cast<std::int8_t>(image.shift[k] + crossing[k]);
    }
    if (!image.shifted()) {
      names[node] = image.site;
      names[image.site] = node;
      image.shift = crossing;
      --unmatched;
    }
    if (place_of(image.shift) < 0) {
      return std::nullopt;
    }
    present_[image.site * shifts_.size() + place_of(image.shift)] = true;
  }
  return unmatched == 0 ? std::optional(std::move(names)) : std::nullopt;
}

template <int D>
bool needs_exact_images(const Sites<D>& sites) {
  if (!sites.domain.wraps()) {
    return false;
  }
  const Domain<D>& domain = sites.domain;
  const Bounds<D>& box = domain.bounds;
  const double close = kClose * std::ranges::min(box.sides());
  std::vector<Point<D>> near_walls;
  for (const Index rank : sites_near_walls(sites, close)) {
    near_walls.push_back(sites.points[rank]);
  }
  // Along a direction in which the sites of a lattice do not line up.
  const auto along = [&](const Point<D>& x) {
    const Point<D> y = x - box.lower;
    return std::numbers::egamma * y[0] + std::numbers::inv_pi * y[1] + y[D - 1] / 7;
  };
  std::ranges::sort(near_walls, {}, along);
  const auto has_close_site = [&](const Point<D>& x) {
    const double window = 2 * close + 8 * kEpsilon * norm(x - box.lower);
    return std::any_of(std::ranges::lower_bound(near_walls, along(x) - window, {}, along),
                       std::ranges::upper_bound(near_walls, along(x) + window, {}, along),
                       [&](const Point<D>& other) { return norm(other - x) < close; });
  };
  return std::ranges::any_of(shifts_up_to(1, domain.periodic), [&](const Shift& shift) {
    const Point<D> period = translation<double>(domain, shift);
    return std::ranges::any_of(near_walls, [&](const Point<D>& x) {
      return lands_near(domain, x, shift, close) && has_close_site(x + period);
    });
  });
}

template bool needs_exact_images(const Sites<2>&);
template bool needs_exact_images(const Sites<3>&);
template class Images<2>;
template class Images<3>;

}  // namespace laguerre
