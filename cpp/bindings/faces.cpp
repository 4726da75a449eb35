#include "laguerre/faces.hpp"

#include "convert.hpp"

namespace laguerre::bindings {

void bind_faces(py::module_ module) {
  module.def("convex_parts",
             [](const Array<double>& points, const Array<std::int64_t>& corner_starts,
                const Array<std::int64_t>& corners) {
               auto parts = run(1, [&](const Executor& executor) {
                 return convex_parts(rows_of<Point<3>>(points), values_of(corner_starts),
                                     values_of(corners), executor);
               });
               return py::make_tuple(to_array<std::int64_t>(std::move(parts.part_starts)),
                                     to_array<std::int64_t>(std::move(parts.corner_starts)),
                                     to_array<std::int64_t>(std::move(parts.corners)),
                                     to_array<std::int64_t>(std::move(parts.tangled)));
             });
}

}  // namespace laguerre::bindings
