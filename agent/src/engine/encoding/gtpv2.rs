//! GTPv2-C (TS 29.274).

/// The PDN Type element (8.34), as instance 0.
pub fn non_ip_pdn_type() -> Vec<u8> {
    const PDN_TYPE: u8 = 99;
    const NON_IP: u8 = 4;
    vec![PDN_TYPE, 0, 1, 0, NON_IP]
}
