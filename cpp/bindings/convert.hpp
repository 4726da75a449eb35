// What every binding file shares: arrays in and out without copies, and interruptible calls.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "laguerre/executor.hpp"

namespace laguerre::bindings {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

/// The array's memory as a run of `Row`, which is `T` or a fixed-size array of it.
template <class Row, class T>
std::span<const Row> rows_of(const Array<T>& array) {
  return {reinterpret_cast<const Row*>(array.data()),
          static_cast<std::size_t>(array.size()) * sizeof(T) / sizeof(Row)};
}

template <class T>
std::span<const T> values_of(const Array<T>& array) {
  return rows_of<T>(array);
}

/// Hands a vector over to NumPy. Rows that hold several `T` make a matrix.
template <class T, class Row, class Allocator>
py::array_t<T> to_array(std::vector<Row, Allocator>&& rows) {
  using Owned = std::vector<Row, Allocator>;
  auto owned = std::make_unique<Owned>(std::move(rows));
  std::vector<std::size_t> shape{owned->size()};
  if constexpr (sizeof(Row) != sizeof(T)) {
    shape.push_back(sizeof(Row) / sizeof(T));
  }
  const auto* data = reinterpret_cast<const T*>(owned->data());
  const py::capsule owner(owned.release(),
                          [](void* vector) { delete static_cast<Owned*>(vector); });
  return py::array_t<T>(shape, data, owner);
}

/// Hands the columns of a result over to NumPy, each with its own type of number.
template <class... Columns>
py::tuple columns(Columns&... vectors) {
  const auto convert = []<class Row>(std::vector<Row>& rows) {
    if constexpr (std::is_arithmetic_v<Row>) {
      return to_array<Row>(std::move(rows));
    } else {
      return to_array<typename Row::value_type>(std::move(rows));
    }
  };
  return py::make_tuple(convert(vectors)...);
}

/// Returns `work(executor)`, run without the GIL and stopped by Ctrl-C.
template <class Work>
auto run(int threads, const Work& work) {
  const Executor executor(threads, [] {
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) {
      throw py::error_already_set();
    }
  });
  const py::gil_scoped_release released;
  return work(executor);
}

}  // namespace laguerre::bindings
