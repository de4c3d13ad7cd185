"""From dispersion and packer tests to hydraulic conductivity."""
