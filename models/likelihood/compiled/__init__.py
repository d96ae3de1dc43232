"""This package is a small private compiler for the likelihood. Read this note before changing it.

It solves a DSGE model and filters the data for several parameter vectors at once, one in each lane of a
vector register: eight with AVX-512, and four otherwise. Only `likelihood.evaluate` may import it, which
import-linter enforces. It adds no feature: the plain path there, by QZ and the general filter, defines the
right answer. To change what the likelihood means, change that first, and then either follow it here or raise
`Unsuited` in `batch_plan`.

WHY IT EXISTS

An estimate takes up to hundreds of thousands of evaluations. A model's matrices are too small for BLAS to use
a vector register well, but every draw needs the same operations, so draws can share them. A full batch is
some tens of times faster than the plain path. One routine serves every model, so numba compiles it once and
caches it on disk.

THE FILES

Once for each Likelihood, in Python:

    translation  records the model's derivatives as a tape of operations on the estimated parameters;
                 the rest is worked out now, so a coefficient fixed at zero leaves the model
    structure    finds the exogenous variables, and the states that a shock can move and the data can see
    substitution finds the rows of the transition that the model's own equations give as short sums
    batch_plan   gathers these, the treatments and the data in a BatchPlan

For each set of lanes, compiled:

    batch        is the entry point, and calls the next four in turn
    tape         plays the tape, which gives the Jacobian and the covariances
    doubling     solves for the endogenous variables by structure-preserving doubling, repeated on the
                 residual until that is below 1e-13 of the solution, and for the effect of the exogenous
                 ones by a Stein equation; the solution is unique if repeated squaring kills both the
                 transition and the matrix that discounts expectations
    trends       in a model with unit roots, finds their directions and the growth path, and checks that
                 the transition has no others
    recursions   finds the initial covariance by doubling, then filters: by the square-root Chandrasekhar
                 recursion if there are no gaps, walks, scales or unit roots, and otherwise by the Kalman
                 filter, with an exact diffuse start

Beneath those:

    shortcuts    multiplies by the transition, using those short sums
    algebra      multiplies, eliminates and sums series, skipping columns that are zero in every lane
    matrix       defines the numba types for a view of a matrix, and the tiles of its products
    lanes        defines the numba type for a number in each lane, and `kernel` and `primitive`

RULES THAT MUST HOLD

Answer only where sure. A draw gets NaN, and so the plain path, if:

    - a root other than the model's own unit roots lies within about 5e-6 of the unit circle, or about 5e-4 on
      the side that would refuse it;
    - it is unclear whether a datum loads on a unit root;
    - doubling does not converge, or meets a matrix that is nearly singular;
    - one part of the model is explosive while another is indeterminate;
    - a forecast's standard deviation is below 1e-5 of the terms that cancel in it;
    - a coefficient is not finite, or the steady state or a correlation matrix is in doubt.

The first margin (`algebra.STABLE_SQUARINGS`) must stay wider than that of `initial_state.UNIT_ROOT`, so that
the plain path alone decides what starts diffuse and what cannot take a walk.

Lanes never mix, so on one machine a draw has the same bits in any batch and on any thread. When fewer than
half of the lanes hold a solution, each is filtered alone as a lone matrix, whose lanes run down its columns.
It must then meet the same operations in the same order: write `fused` for a fused multiply-add, and never
turn on fastmath.

A kernel cannot allocate. It takes matrices from an arena, which `batch.working_memory` sizes. Indices are not
checked, so a wrong one corrupts memory. The functions that call `compiled_only` exist for their names and
types, and `primitive` gives them their meaning, so none of this runs under NUMBA_DISABLE_JIT.

The disk cache is keyed on the text of every .py file in this folder, so any edit here costs a compilation. An
edit elsewhere does not, so kernels must not call code from outside it.

WHAT IT NEEDS OF NUMBA

Only `lanes` and `matrix` use internals, which are why pyproject.toml caps numba's version:

    numba.core.datamodel         PrimitiveModel, StructModel and register_default, to lay out the types
    numba.core.typing.templates  AbstractTemplate and infer_global, to type each primitive
    numba.core.imputils          lower_builtin and lower_cast, to emit each primitive
    numba.core.typeconv          Conversion, with Type.can_convert_from and unify, to widen floats to lanes
    numba.core.cgutils           structs, tuples, loops and stack slots in LLVM's IR
    numba.core.config            CPU_FEATURES and ENABLE_AVX, to choose the number of lanes
    register_jitable(_nrt=False) a private option that turns off reference counting
    llvmlite.ir                  vector types, typed pointers, and LLVM's fmuladd, fabs, sqrt and log

`matrix` also relies on a slice's first two fields being its start and stop.

CHECKING A CHANGE, OR A NEW NUMBA

    NUMBA_CACHE_DIR=$(mktemp -d) pytest tests/models/likelihood

The empty cache forces a compilation. `test_verdicts.py` holds this path to the plain one on prior draws of
every library model and on random sparse models. `test_references.py` holds both to Dynare and statsmodels.
`test_evaluate.py` checks that bits do not depend on the batch, and compiles again for four lanes, so only a
processor with AVX-512 tests both widths. No test measures speed: run `benchmarks/likelihood.py` before and
after, as its own docstring describes. For a new numba, then raise the cap in pyproject.toml and the pin in
constraints.txt.
"""
