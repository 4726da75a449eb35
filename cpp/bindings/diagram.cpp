#include <optional>
#include <string>

#include "handles.hpp"
#include "laguerre/newton.hpp"
#include "laguerre/shapes.hpp"
#include "laguerre/tessellation.hpp"

namespace laguerre::bindings {
namespace {

py::list to_fractions(const std::vector<Rational>& values) {
  const py::object fraction = py::module_::import("fractions").attr("Fraction");
  const py::object parse = py::module_::import("builtins").attr("int");
  // Into a string of our own: GMP would end the process if it found no memory for one.
  const auto integer = [&](const mpz_class& n) {
    std::string digits(mpz_sizeinbase(n.get_mpz_t(), 16) + 2, '\0');
    return parse(static_cast<const char*>(mpz_get_str(digits.data(), 16, n.get_mpz_t())), 16);
  };
  py::list result;
  for (const Rational& value : values) {
    result.append(fraction(integer(value.get_num()), integer(value.get_den())));
  }
  return result;
}

template <int D>
void bind_sites(py::module_& module) {
  using Handle = SitesHandle<D>;
  py::class_<Handle>(module, "Sites")
      .def(py::init(
          [](const SourceHandle<D>& source, const Array<double>& points, int cost, int threads) {
            return run(threads, [&](const Executor& executor) {
              return Handle{std::make_shared<Sites<D>>(rows_of<Point<D>>(points),
                                                       source.source->domain(),
                                                       static_cast<Cost>(cost), executor)};
            });
          }))
      .def("rows", [](const Handle& self) { return copy_to_array<Index>(self.sites->rows); })
      .def("points", [](const Handle& self) { return copy_to_array<double>(self.sites->points); })
      .def("first_at_position",
           [](const Handle& self) { return to_array<Index>(self.sites->first_at_position()); });
}

template <int D>
void bind_results(py::class_<Diagram<D>>& diagram) {
  using Self = const Diagram<D>&;
  using Source = const SourceHandle<D>&;
  diagram.def("cells", [](Self self, Source in, int threads) {
    auto cells = run(threads, [&](auto& on) { return integrate_cells(*in.source, self, on); });
    return py::make_tuple(
        to_array<double>(std::move(cells.masses)), to_array<double>(std::move(cells.volumes)),
        to_array<double>(std::move(cells.centroids)), to_array<double>(std::move(cells.costs)));
  });
  diagram.def("cells_and_sides", [](Self self, Source in, int threads) {
    FacetSides sides;
    auto cells =
        run(threads, [&](auto& on) { return integrate_cells(*in.source, self, sides, on); });
    return py::make_tuple(columns(cells.masses, cells.volumes, cells.centroids, cells.costs),
                          std::move(sides));
  });
  diagram.def("facets_from", [](Self self, Source in, const FacetSides& sides, int threads) {
    auto all = run(threads, [&](auto& on) { return facets_from(*in.source, self, sides, on); });
    return columns(all.pairs, all.areas, all.masses, all.shifts);
  });
  diagram.def("exact_cells", [](Self self, Source in, int threads) {
    auto cells = run(threads, [&](auto& on) { return integrate_exactly(*in.source, self, on); });
    return py::make_tuple(to_fractions(cells.masses), to_fractions(cells.volumes));
  });
  diagram.def("facets", [](Self self, Source in, int threads) {
    auto all = run(threads, [&](auto& on) { return integrate_facets(*in.source, self, on); });
    return py::make_tuple(
        to_array<Index>(std::move(all.pairs)), to_array<double>(std::move(all.areas)),
        to_array<double>(std::move(all.masses)), to_array<std::int64_t>(std::move(all.shifts)),
        to_array<double>(std::move(all.conductances)), to_array<double>(std::move(all.centres)));
  });
  diagram.def("shapes", [](Self self, Source in, const Array<Index>& ranks, bool convex,
                           int threads) {
    auto all = run(threads, [&](auto& on) {
      return build_shapes(*in.source, self, values_of(ranks), convex, on);
    });
    const auto places = [](auto& vector) { return to_array<std::int64_t>(std::move(vector)); };
    return py::make_tuple(
        to_array<double>(std::move(all.points)), places(all.point_starts), places(all.face_starts),
        places(all.corner_starts), places(all.corners), to_array<Index>(std::move(all.neighbours)),
        to_array<Index>(std::move(all.sites)), to_array<double>(std::move(all.volumes)));
  });
  diagram.def("locate", [](Self self, const Array<double>& points, int threads) {
    return to_array<Index>(
        run(threads, [&](auto& on) { return locate(self, rows_of<Point<D>>(points), on); }));
  });
}

template <int D>
void bind_newton(py::class_<Diagram<D>>& diagram) {
  using Self = const Diagram<D>&;
  diagram.def("measure", [](Self self, const SourceHandle<D>& in, int threads) {
    Buffer<double> masses;
    Buffer<double> conductances;
    run(threads, [&](auto& on) { measure(*in.source, self, masses, conductances, on); });
    return py::make_tuple(to_array<double>(std::move(masses)),
                          to_array<double>(std::move(conductances)));
  });
  diagram.def("mass_derivative",
              [](Self self, const Array<double>& conductances, const Laplacian* like, int threads) {
                return run(threads, [&](auto& on) {
                  return mass_derivative(self, values_of(conductances), on, like);
                });
              });
  diagram.def(
      "smooth_minimum", [](Self self, const SitesHandle<D>& fine, std::size_t terms, int threads) {
        return to_array<double>(
            run(threads, [&](auto& on) { return smooth_minimum(self, *fine.sites, terms, on); }));
      });
}

}  // namespace

template <int D>
void bind_diagram(py::module_ module) {
  bind_sites<D>(module);
  if constexpr (D == 2) {
    const py::class_<FacetSides> sides(module, "FacetSides");
  }
  py::class_<Diagram<D>> diagram(module, "Diagram");
  diagram.def(py::init(
      [](const SitesHandle<D>& sites, const Array<double>& weights, bool exact, int threads) {
        return run(threads, [&](const Executor& executor) {
          return Diagram<D>(sites.sites, values_of(weights), executor, exact);
        });
      }));
  diagram.def("with_weights", [](const Diagram<D>& self, const Array<double>& weights,
                                 int threads) {
    auto next = run(threads, [&](auto& on) { return self.with_weights(values_of(weights), on); });
    return next ? py::cast(std::move(*next)) : py::none();
  });
  diagram.def("pass_on", [](Diagram<D>& self, const Array<double>& weights, int threads) {
    auto next = run(threads, [&](auto& on) { return self.pass_on(values_of(weights), on); });
    return next ? py::cast(std::move(*next)) : py::none();
  });
  diagram.def("with_sites", [](const Diagram<D>& self, const Array<double>& points,
                               const Array<double>& weights, int threads) {
    auto next = run(threads, [&](auto& on) {
      return self.with_sites(rows_of<Point<D>>(points), values_of(weights), on);
    });
    return next ? py::cast(std::move(*next)) : py::none();
  });
  diagram.def("sites", [](const Diagram<D>& self) { return SitesHandle<D>{self.shared_sites()}; });
  diagram.def("shrink", &Diagram<D>::shrink);
  bind_results(diagram);
  bind_newton(diagram);
}

template void bind_diagram<2>(py::module_);
template void bind_diagram<3>(py::module_);

}  // namespace laguerre::bindings
