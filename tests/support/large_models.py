"""Model files near and past the limits of size, for tests and for the benchmark that times them."""


def ring_of_economies(count):
    """Five variables an economy, non-linear, with a steady state that must be found numerically."""
    return f"""
    parameters alpha beta delta; alpha = 0.33; beta = 0.99; delta = 0.025;
    @#for j in 1:{count}
    var c@{{j}} k@{{j}} y@{{j}} n@{{j}} a@{{j}}; varexo e@{{j}};
    @#endfor
    @#for j in 1:{count}
    model;
    1/c@{{j}} = beta/c@{{j}}(+1)*(alpha*y@{{j}}(+1)/k@{{j}} + 1 - delta);
    y@{{j}} = exp(a@{{j}})*k@{{j}}(-1)^alpha*n@{{j}}^(1 - alpha);
    k@{{j}} = y@{{j}} - c@{{j}} + (1 - delta)*k@{{j}}(-1);
    2*c@{{j}}/(1 - n@{{j}}) = (1 - alpha)*y@{{j}}/n@{{j}};
    a@{{j}} = 0.8*a@{{j}}(-1) + 0.1*a@{{mod(j, {count}) + 1}}(-1) + e@{{j}};
    end;
    initval; c@{{j}} = 1; k@{{j}} = 10; y@{{j}} = 1; n@{{j}} = 0.3; end;
    shocks; var e@{{j}}; stderr 0.01; end;
    @#endfor
    """


def _equation(right):
    return f"var x; varexo e; model; x = {right}; end;"


def _repeated(first, step):
    return f"@#define a = {first}\n@#for i in 1:200\n@#define a = {step}\n@#endfor\n@{{a}}"


_LAGGED = "".join(f"var x{k}; model; x{k} = x{k}(-300)/2; end;" for k in range(10))

# Each case's text, and a phrase of its refusal.
OVERSIZED = {
    "long file": ("// padding\n" * 300_000, "characters"),
    "long expression": (_equation("e" + " + 1.000*e" * 30_000), "characters"),
    "many operators": (_equation("e" + "+e" * 400_000), "operators"),
    "many variables": (ring_of_economies(400), "limit of 1,500"),
    "many auxiliaries": (_LAGGED, "more than 1,500 variables"),
    "long lag": (_equation("x(-1000000000)"), "lead or lag"),
    "deep brackets": (_equation("(" * 5000 + "e" + ")" * 5000), "nested"),
    "deep macro conditions": ("@#if 1\n" * 5000 + "@#endif\n" * 5000, "nested"),
    "deep macro expression": ("@{" + "-" * 5000 + "1}", "nested"),
    "long range": ("@#for i in 1:1e12\n@#endfor", "steps"),
    "nested loops": ("@#for i in 1:1000\n" * 4 + "@#endfor\n" * 4, "steps"),
    "long output": ("@#for i in 1:100000\n" + "// padding " * 100 + "\n@#endfor", "characters"),
    "doubling string": (_repeated('"ab"', "a + a"), "steps"),
    "doubling array": (_repeated("[1]", "[a, a]"), "nested"),
    "power of an array": ("@{(1:10)^30}", "steps"),
    "endless function": ("@#define f(x) = f(x) + f(x)\n@{f(1)}", "deep"),
}
