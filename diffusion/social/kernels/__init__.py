"""The log posterior of `model.py` and its gradient, in numba. A test holds the two equal.

workspace     the kernel's data, and the arrays that it works in
density       the entry point, which calls the rest in order
parameters    from the sampler's coordinates to each segment's parameters
purchases     adoption period by period, and the likelihood of first purchases
polynomials   distributions of counts, and their convolution
survey        the distribution of answers, and their likelihood

The gradient is by reverse-mode differentiation: `d_x` is the log posterior's derivative by `x`, and
`f_adjoint` passes the derivatives by the outputs of `f` back to its inputs. Scalar loops over records that
Python has allocated compile several times faster than array expressions do.
"""
