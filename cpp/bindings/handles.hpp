// Python's handles on the core's shared, unchanging objects.
#pragma once

#include <memory>

#include "convert.hpp"
#include "laguerre/sites.hpp"
#include "laguerre/source.hpp"

namespace laguerre::bindings {

template <int D>
struct SourceHandle {
  SourcePointer<D> source;
};

template <int D>
struct SitesHandle {
  std::shared_ptr<const Sites<D>> sites;
};

template <class T, class Row>
py::array_t<T> copy_to_array(std::vector<Row> rows) {
  return to_array<T>(std::move(rows));
}

}  // namespace laguerre::bindings
