#include <memory>

#include "cell/cutter.hpp"
#include "cell/facet_sums.hpp"
#include "laguerre/source.hpp"
#include "source/support.hpp"

namespace laguerre {
namespace {

template <class T, int D>
class BoxCutter : public Cutter<T, D> {
 public:
  void cut(Cell<T, D>& cell, Sink<T, D>& sink) override { add_whole_cell(cell, sink); }
};

template <int D>
class Box : public Source<D> {
 public:
  using Source<D>::Source;

  [[nodiscard]] Support<D> support() const override { return {}; }
  [[nodiscard]] Cutters<double, D> cutters() const override {
    return [] { return std::make_unique<BoxCutter<double, D>>(); };
  }
  [[nodiscard]] Cutters<Rational, D> exact_cutters() const override {
    return [] { return std::make_unique<BoxCutter<Rational, D>>(); };
  }
  void integrate(const Diagram<D>& diagram, bool all, const Executor& executor,
                 const typename Source<D>::Visit& visit) const override {
    integrate_by_facets(*this, diagram, all, executor, visit);
  }
};

}  // namespace

template <int D>
SourcePointer<D> make_box(const Domain<D>& domain) {
  return std::make_shared<Box<D>>(domain);
}

template SourcePointer<2> make_box(const Domain<2>&);
template SourcePointer<3> make_box(const Domain<3>&);

}  // namespace laguerre
