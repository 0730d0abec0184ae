"""The schedulers of Park, Kang and Joo, "A Learning-based Distributed Algorithm for Scheduling in
Multi-hop Wireless Networks", and those to compare them with, as a plug-in of `wirelessbandit`.

Section, equation and algorithm numbers in this package refer to that paper.
"""

# This also lets the modules be imported under the names that they had in earlier releases.
import wirelessbandit  # noqa: F401
