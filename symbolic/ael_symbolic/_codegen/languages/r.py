"""Base R, on whole vectors. A model's functions take (theta, x), as the package gmm calls them."""

from typing import ClassVar

from ael_symbolic._codegen.arrays import Operand, WholeArrays
from ael_symbolic._codegen.expressions import ELEMENTARY
from ael_symbolic._codegen.language import quoted, shape_of
from ael_symbolic._codegen.routine import (
    COLUMNS,
    DATA,
    OUT,
    ROWS,
    THETA,
    WHITENED,
    Routine,
    RowRoutine,
)

_STANDARDISE = """
# The data with mean 0 and variance 1 in each column.
.standardise <- function(data) {
  y <- unname(as.matrix(data))
  if (!(is.numeric(y) || is.logical(y)) || !length(y) || !all(is.finite(y)))
    stop("data must be a matrix of finite numbers")
  y <- sweep(y, 2, as.numeric(y[1, ]))
  largest <- apply(abs(y), 2, max)
  if (any(largest == 0)) stop("a column of data is constant")
  y <- sweep(y, 2, largest, "/")
  y <- sweep(y, 2, colMeans(y))
  sweep(y, 2, sqrt(colMeans(y^2)), "/")
}
"""
_WHITEN = """
# The data with mean zero and unit covariance.
.whiten <- function(data) {
  parts <- qr(.standardise(data))
  if (parts$rank < ncol(parts$qr)) stop("a column of data is a linear function of the others")
  sweep(qr.Q(parts), 2, sqrt(nrow(parts$qr))*sign(diag(qr.R(parts))), "*")
}
"""
_MOMENT = """
# The weighted sum over the rows of their outer product, a slice at a time.
.moment <- function(weights, ...) {
  factors <- list(...)
  rank <- length(factors)
  last <- factors[[rank]]
  if (rank == 1) return(colSums(weights*last))
  if (rank == 2) return(crossprod(factors[[1]], weights*last))
  slice <- function(k) do.call(.moment, c(list(weights*last[, k]), factors[-rank]))
  array(sapply(seq_len(ncol(last)), slice), rep(ncol(last), rank))
}
"""
_CONTRACT = """
# The product of arrays, each followed by the letters of its axes, summed over the letters that two
# of them share. The axis i runs over the rows, and every other has length q.
.contract <- function(result, q, ...) {
  lengths <- function(x, axes) ifelse(axes == "i", length(x)/q^(length(axes) - 1), q)
  permuted <- function(x, from, to)
    if (length(from) > 1) aperm(array(x, lengths(x, from)), match(to, from)) else c(x)
  parts <- list(...)
  a <- parts[[1]]
  left <- strsplit(parts[[2]], "")[[1]]
  for (k in seq_len(length(parts)/2 - 1)) {
    right <- strsplit(parts[[2*k + 2]], "")[[1]]
    shared <- intersect(left, right)
    a <- permuted(a, left, c(setdiff(left, shared), shared))
    b <- permuted(parts[[2*k + 1]], right, c(shared, setdiff(right, shared)))
    a <- matrix(a, ncol = q^length(shared)) %*% matrix(b, nrow = q^length(shared))
    left <- setdiff(c(left, right), shared)
  }
  permuted(a, left, strsplit(result, "")[[1]])
}
"""
_TENSOR = """
.tensor <- function(values, q, rank) {
  if (length(values) != q^rank) stop("an argument has ", length(values), " entries, not ", q^rank)
  if (rank == 1) as.numeric(values) else array(as.numeric(values), rep(q, rank))
}
"""
_COLUMNS = """
# The columns of a data frame or a list by name. Those of a matrix go by name if it has any of these
# names, and otherwise in order.
.columns <- function(data, wanted) {
  if (!is.list(data)) {
    data <- as.data.frame(as.matrix(data))
    if (ncol(data) == length(wanted) && !any(wanted %in% names(data))) names(data) <- wanted
  }
  lapply(wanted, function(name) {
    column <- data[[name]]
    if (!(is.numeric(column) || is.logical(column))) stop("data needs a numeric column ", name)
    as.numeric(column)
  })
}
"""
_WHERE = """
.where <- function(test, yes, no)
  ifelse(rep_len(test, max(length(test), length(yes), length(no))), yes, no)
"""
_SAME = ("gamma", "digamma", "trigamma", "sign", "atan2", "ceiling", "pi")
_FUNCTIONS = {
    **{name: name for name in (*ELEMENTARY, *_SAME)},
    **{"loggamma": "lgamma", "polygamma": "psigamma({0}, {k})", "expit": "plogis", "Abs": "abs"},
    "logistic_pdf": "dlogis",
    **{"minimum": "pmin", "maximum": "pmax", "nan": "NaN", "oo": "Inf"},
}
_KEYWORDS = """
if else repeat while function for next break in TRUE FALSE NULL Inf NaN NA NA_integer_ NA_real_
NA_character_ NA_complex_ pi return
"""
# R looks past a variable for a function of the same name, but not past a function.
_CALLED = """
all any aperm apply array as.data.frame as.matrix as.numeric c colMeans colSums crossprod diag
ifelse intersect is.finite is.list is.logical is.numeric lapply length list match matrix max names
ncol nrow NROW pchisq pnorm psigamma qr qr.Q qr.R rep rep_len rowSums sapply seq_len setdiff stop
do.call stopifnot strsplit sum sweep unname
"""


class R(WholeArrays):
    title, indent, private = "R", "  ", "."
    functions: ClassVar[dict[str, str]] = _FUNCTIONS
    helpers: ClassVar[dict[str, str]] = {
        "standardise": _STANDARDISE,
        "whiten": _WHITEN,
        "moment": _MOMENT,
        "contract": _CONTRACT,
        "tensor": _TENSOR,
        "columns": _COLUMNS,
        "where": _WHERE,
        "erf": ".erf <- function(x) sign(x)*pchisq(2*x^2, 1)",
        "erfc": ".erfc <- function(x) 2*pnorm(-sqrt(2)*x)",
    }
    reserved = frozenset(_KEYWORDS.split())
    library = frozenset([*_CALLED.split(), *_FUNCTIONS.values()])
    punctuation = "_."
    power, logic = "{}^{}", (" & ", " | ", "!")
    let, returning, increase = "{} <- {}", "{}", "{0} <- {0} + {1}"
    loop, end = "for ({} in seq_len({})) {{", ("}",)
    everything, identity, first_index = "", "diag({})", 1
    total, row_totals = "sum({})", "rowSums({})"

    def choose(self, condition: str, value: str, otherwise: str) -> str:
        return f"{self.helper('where')}({condition}, {value}, {otherwise})"

    def einsum(self, operands: list[Operand], axes: str) -> str:
        q, parts = self.names[COLUMNS], []
        for code, letters in operands:
            # A trace is a contraction with the identity.
            distinct = [c.upper() if c in letters[:k] else c for k, c in enumerate(letters)]
            parts += [code, quoted("".join(distinct))]
            parts += [f'diag({q}), "{c.lower()}{c}"' for c in distinct if c.isupper()]
        return f'{self.helper("contract")}("{axes}", {q}, {", ".join(parts)})'

    def _function(self, name: str, arguments: list[str], body: list[str]) -> list[str]:
        head = self.listed(f"{name} <- function(", arguments, ") {")
        return [*head, *self.block(body), "}"]

    def routine(self, name: str, routine: Routine) -> list[str]:
        arguments = [self.names[DATA]] if routine.of_data else []
        arguments += [self.names[argument.symbol] for argument in routine.arguments]
        arrays = [(self.names[symbol], rank) for symbol, rank in routine.arguments if rank]
        body = []
        if routine.has_arrays:
            q = self.names[COLUMNS]
            if routine.of_data:
                y, n = self.names[WHITENED], self.names[ROWS]
                body = [f"{y} <- {self.helper(routine.preparation)}({self.names[DATA]})"]
                body += [f"{n} <- as.numeric(nrow({y}))", f"{q} <- as.numeric(ncol({y}))"]
            else:
                body = [f"{q} <- as.numeric(NROW({arrays[0][0]}))"]
            if routine.dimension:
                message = f'"this formula is for q = {routine.dimension}, not ", {q}'
                body.append(f"if ({q} != {routine.dimension}) stop({message})")
            body += [f"{a} <- {self.helper('tensor')}({a}, {q}, {rank})" for a, rank in arrays]
        body += self.steps(routine.steps) + self.result(routine.result)
        return self.comments(self.description(routine)) + self._function(name, arguments, body)

    def row_routine(self, name: str, routine: RowRoutine) -> list[str]:
        theta, data, out = (self.names[symbol] for symbol in (THETA, DATA, OUT))
        columns, used = self.names.fresh("columns"), routine.used
        wanted = ", ".join(quoted(symbol.name) for symbol in routine.columns)
        body = [
            f"stopifnot(length({theta}) == {len(routine.params)})",
            f"{columns} <- {self.helper('columns')}({data}, c({wanted}))",
        ]
        for symbols, source in ((routine.columns, columns), (routine.params, theta)):
            places = ((self.names[s], k) for k, s in enumerate(symbols, 1) if s.name in used)
            body += [f"{symbol} <- {source}[[{k}]]" for symbol, k in places]
        shape = ", ".join(map(str, [f"length({columns}[[1]])", *routine.shape]))
        body += [*self.steps(routine.before + routine.steps), f"{out} <- array(0, c({shape}))"]
        for key, value in routine.entries.items():
            target = f"{out}[, {', '.join(str(k + 1) for k in key)}]"
            body += self.statement(self.let, target, self._print(value))
        note = (
            f"The result is {shape_of(routine)}. theta is {[s.name for s in routine.params]}, and "
            f"data has the columns {[s.name for s in routine.columns]}."
        )
        head = self.comments(self.description(routine, note))
        return head + self._function(name, [theta, data], [*body, out])
