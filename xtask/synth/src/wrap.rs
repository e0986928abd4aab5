//! Tunnels, fragments and the less common file formats.
