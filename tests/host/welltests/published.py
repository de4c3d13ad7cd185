"""Four field tests: the file, the command's arguments, and the range of the published T."""

PUBLISHED = {
    "dawsonville_slug.txt": (
        "slug --well-radius 0.076 --casing-radius 0.076 --time-unit d",
        (0.413 * 98 / 86400,) * 2,
    ),
    "pierre_shale_pulse.dat": (
        "pulse --well-radius 0.067 --volume 1.59 --compressibility 2.723e-9",
        (6.7e-10, 1.0e-9),
    ),
    "lohman_constant_head.dat": (
        "constant-head --well-radius 0.084 --drawdown 28.142",
        (1.18e-5, 1.3e-5),
    ),
    "todd_recovery.dat": (
        "recovery --rate 2500m3/d --pumping-time 240min --distance 60",
        (1.3e-2, 1.3e-2),
    ),
}
