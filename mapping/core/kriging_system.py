"""The linear algebra of kriging, factored once."""

import ctypes
from functools import cached_property

import numpy as np
from numba.extending import get_cython_function_address
from scipy.linalg import blas, lapack

from mapping.core.observations import Floats

# scipy.linalg.blas holds the interpreter lock; the same routine through ctypes does not.
_dtrmm = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 11)(
    get_cython_function_address("scipy.linalg.cython_blas", "dtrmm")
)


class System:
    """Sites with covariance K = LLᵀ, trend basis F and residuals r from the known mean.

    The coefficients β have prior precision Λ, so their posterior covariance is
    A⁻¹ = (FᵀK⁻¹F + Λ)⁻¹. P = K⁻¹ − K⁻¹F·A⁻¹·FᵀK⁻¹ is the precision of r with β integrated out.
    `matrix` is overwritten. Raises LinAlgError if it is not positive definite.
    """

    def __init__(self, matrix: Floats, basis: Floats, precision: Floats, residual: Floats) -> None:
        self.factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("the covariance matrix is not positive definite")
        sides = np.column_stack([residual, basis])
        white = blas.dtrsm(1.0, self.factor, sides, lower=True)
        information = white[:, 1:].T @ white[:, 1:] + np.diag(precision)
        self.coefficient_covariance = np.linalg.inv(information)
        self.coefficients = self.coefficient_covariance @ (white[:, 1:].T @ white[:, 0])
        white[:, 0] -= white[:, 1:] @ self.coefficients
        solved = blas.dtrsm(1.0, self.factor, white, lower=True, trans_a=True)
        #: P·r in the first column, K⁻¹F in the others.
        self.solved: Floats = solved
        self._misfit = float(white[:, 0] @ white[:, 0] + precision @ self.coefficients**2)
        self._freedom = len(residual) - int(np.sum(precision == 0))
        self._log_volume = float(
            2 * np.log(self.factor.diagonal()).sum()
            + np.linalg.slogdet(information)[1]
            - np.log(precision[precision > 0]).sum()
            + self._freedom * np.log(2 * np.pi)
        )

    @property
    def alpha(self) -> Floats:
        """P·r, the weights of the covariances in a prediction."""
        return self.solved[:, 0]

    @property
    def solved_basis(self) -> Floats:
        """K⁻¹F."""
        return self.solved[:, 1:]

    @property
    def log_likelihood(self) -> float:
        """The restricted log likelihood."""
        return -(self._log_volume + self._misfit) / 2

    @property
    def scaled_log_likelihood(self) -> float:
        """The same, had all variances been multiplied by the best common factor."""
        factor = max(self._misfit / self._freedom, 1e-300)
        return -(self._log_volume + self._freedom * (np.log(factor) + 1)) / 2

    @cached_property
    def whitener(self) -> Floats:
        """L⁻¹. Multiplying by it is faster than solving with L."""
        return np.asfortranarray(lapack.dtrtri(self.factor, lower=True)[0])

    def whiten(self, covariances: Floats) -> Floats:
        """Return L⁻¹c for each row c, overwriting `covariances` where its layout allows."""
        rows = np.require(covariances, np.float64, ["C", "W"])
        if rows.shape[1:] != (len(self.factor),):
            raise ValueError(f"need one column a site, got shape {rows.shape}")
        sites, count = (ctypes.byref(ctypes.c_int(size)) for size in rows.shape[::-1])
        one, whitener = ctypes.byref(ctypes.c_double(1.0)), self.whitener
        matrices = (whitener.ctypes.data, sites, rows.ctypes.data, sites)
        _dtrmm(b"L", b"L", b"N", b"N", sites, count, one, *matrices)
        return rows

    def precision_diagonal(self) -> Floats:
        """Return the diagonal of P."""
        absorbed = (self.solved_basis @ self.coefficient_covariance) * self.solved_basis
        return np.einsum("ij,ij->j", self.whitener, self.whitener) - absorbed.sum(axis=1)

    def precision_matrix(self) -> Floats:
        """Return P."""
        absorbed = self.solved_basis @ self.coefficient_covariance @ self.solved_basis.T
        return self.whitener.T @ self.whitener - absorbed

    def lower_pull(self) -> Floats:
        """Return P − ααᵀ, which weights ∂K in the likelihood's gradient: lower triangle only."""
        inverse = lapack.dpotri(self.factor, lower=True)[0]
        scaled = np.column_stack([self.alpha, self.solved_basis @ self.coefficient_covariance])
        pull = blas.dgemm(-1.0, scaled, self.solved, 1.0, inverse, trans_b=True, overwrite_c=True)
        return np.ascontiguousarray(pull)
