//! The elements of EMM and 5GMM (TS 24.301 9.9.3, TS 24.501 9.11.3).

use super::layout::MobilityElement;
use super::session::mapped_slice;
use crate::decode::{Malformed, Reader};
use crate::domain::{Digest, EbiSet, Guti, Imsi, Lai, Plmn, STmsi, System};
use crate::message::nas::{Algorithms, DetachType, Mobility, Nas, RegistrationType, ServiceType};
use crate::message::ran::Direction;

pub fn read(nas: &mut Nas, element: MobilityElement, value: &[u8]) -> Result<(), Malformed> {
    use MobilityElement as E;
    let (system, mobility, mut reader) = (nas.system, &mut nas.mobility, Reader::new(value));
    match element {
        E::Identity => match identity(system, value)? {
            Identity::Imsi(imsi) => mobility.imsi = Some(imsi),
            Identity::Suci(suci) => mobility.suci = Some(suci),
            Identity::Guti(guti) => mobility.guti = Some(guti),
            Identity::STmsi(s_tmsi) => mobility.s_tmsi = Some(s_tmsi),
            Identity::Other => {}
        },
        E::AdditionalGuti => {
            if let Identity::Guti(guti) = identity(system, value)? {
                mobility.additional_guti = Some(guti);
            }
        }
        E::OldGutiType => mobility.guti_is_mapped |= reader.u8()? & 1 != 0,
        // A UE that is registered in the other system presents the GUTI that it has there (TS 24.501 9.11.3.56).
        E::UeStatus => {
            let in_other_system = if system == System::Eps { 0b10 } else { 0b01 };
            mobility.guti_is_mapped |= reader.u8()? & in_other_system != 0;
        }
        E::Rand => mobility.challenge = Some(Digest::of(value)),
        E::Abba => mobility.abba = value.try_into().ok(),
        E::Algorithms => {
            let (both, mask) = (reader.u8()?, if system == System::Eps { 0x7 } else { 0xf });
            mobility.algorithms = Some(Algorithms { ciphering: both >> 4 & mask, integrity: both & mask });
        }
        E::AttachType | E::UpdateType | E::RegistrationType => {
            mobility.registration = Some(match (element, reader.u8()? & 0x7) {
                (E::AttachType, 2) | (E::UpdateType, 1) => RegistrationType::Combined,
                (E::UpdateType, 2) => RegistrationType::CombinedWithImsiAttach,
                (E::RegistrationType, 2 | 6) => RegistrationType::Mobility,
                (E::UpdateType | E::RegistrationType, 3) => RegistrationType::Periodic,
                (E::AttachType, 6) | (E::RegistrationType, 4) => RegistrationType::Emergency,
                _ => RegistrationType::Normal,
            });
        }
        E::AttachResult => mobility.combined_result = reader.u8()? & 0x7 == 2,
        E::UpdateResult => mobility.combined_result = matches!(reader.u8()? & 0x7, 1 | 5),
        E::AdditionalUpdateType => mobility.sms_only = reader.u8()? & 1 != 0,
        E::AdditionalUpdateResult => mobility.sms_only = reader.u8()? & 0x3 == 2,
        E::SmsServicesStatus => mobility.sms_services_status = Some(reader.u8()? & 0x7),
        E::Lai => mobility.lai = Some(Lai { plmn: plmn(&mut reader)?, lac: reader.u16()? }),
        E::MsIdentity => mobility.ms_identity = true,
        E::ServiceType => {
            mobility.service = match reader.u8()? & 0xf {
                0 | 3 | 4 => Some(ServiceType::MoCsFallback),
                1 => Some(ServiceType::MtCsFallback),
                2 => Some(ServiceType::EmergencyCsFallback),
                8..=11 => Some(ServiceType::Packet),
                _ => None,
            };
        }
        E::CsfbResponse => {
            if reader.u8()? & 0x3 == 0 && mobility.service == Some(ServiceType::MtCsFallback) {
                mobility.service = Some(ServiceType::MtCsFallbackRejected);
            }
        }
        E::DetachType => mobility.detach = Some(detach_type(system, nas.direction, reader.u8()?)),
        E::BearerStatus => mobility.bearer_status = Some(EbiSet(bitmap(&mut reader)?)),
        E::SessionStatus => mobility.session_status = Some(bitmap(&mut reader)?),
        E::DcnId => mobility.dcn_id = Some(reader.u16()?),
        E::Slices => {
            let slices = mobility.slices.insert(Default::default());
            while !reader.is_empty() {
                slices.push(mapped_slice(reader.lv()?)?);
            }
        }
        E::RejectedSlices => {
            while !reader.is_empty() {
                rejected_slice(mobility, &mut reader)?;
            }
        }
        E::ExtendedRejectedSlices => extended_rejected_slices(mobility, reader)?,
    }
    Ok(())
}

/// Bit n stands for identity n. There is no identity 0, so that bit is spare.
fn bitmap(reader: &mut Reader<'_>) -> Result<u16, Malformed> {
    reader.array().map(|octets| u16::from_le_bytes(octets) & !1)
}

fn plmn(reader: &mut Reader<'_>) -> Result<Plmn, Malformed> {
    Plmn::from_nas(reader.array()?).ok_or(Malformed)
}

fn detach_type(system: System, direction: Option<Direction>, octet: u8) -> DetachType {
    let from_ue = direction != Some(Direction::Downlink);
    let (packet, cs) = match (system, from_ue, octet & 0x7) {
        (System::FiveGs, ..) | (System::Eps, true, 1) => (true, false),
        (System::Eps, true, 2) | (System::Eps, false, 3) => (false, true),
        (System::Eps, true, _) => (true, true),
        (System::Eps, false, _) => (true, false),
    };
    DetachType { packet, cs, switch_off: from_ue && octet & 0x8 != 0 }
}

/// A length and a cause in one octet, and then the S-NSSAI (TS 24.501 9.11.3.46).
fn rejected_slice(mobility: &mut Mobility, reader: &mut Reader<'_>) -> Result<(), Malformed> {
    let length = reader.u8()? >> 4;
    let slice = mapped_slice(reader.take(length.into())?)?.slice;
    mobility.rejected_slices.push(slice);
    Ok(())
}

/// TS 24.501 9.11.3.75: partial lists, of which those of type 1 begin with a back-off timer.
fn extended_rejected_slices(mobility: &mut Mobility, mut reader: Reader<'_>) -> Result<(), Malformed> {
    while !reader.is_empty() {
        let head = reader.u8()?;
        reader.take(usize::from(head >> 4 & 0x7 == 1))?;
        (0..=head & 0xf).try_for_each(|_| rejected_slice(mobility, &mut reader))?;
    }
    Ok(())
}

enum Identity {
    Imsi(Imsi),
    Suci(Digest),
    Guti(Guti),
    STmsi(STmsi),
    /// The equipment's, a TMSI, a network access identifier or none.
    Other,
}

/// TS 24.301 9.9.3.12 and TS 24.501 9.11.3.4.
fn identity(system: System, value: &[u8]) -> Result<Identity, Malformed> {
    const EPS_IMSI: u8 = 1;
    const EPS_GUTI: u8 = 6;
    const SUCI: u8 = 1;
    const FIVE_G_GUTI: u8 = 2;
    const FIVE_G_S_TMSI: u8 = 4;
    let mut reader = Reader::new(value);
    let first = reader.u8()?;
    Ok(match (system, first & 0x7) {
        (System::Eps, EPS_IMSI) => {
            Identity::Imsi(Imsi::from_digits([first >> 4].into_iter().chain(digits(reader.rest()))).ok_or(Malformed)?)
        }
        (System::Eps, EPS_GUTI) | (System::FiveGs, FIVE_G_GUTI) => {
            Identity::Guti(Guti { system, plmn: plmn(&mut reader)?, node: reader.u24()?, tmsi: reader.u32()? })
        }
        (System::FiveGs, FIVE_G_S_TMSI) => Identity::STmsi(STmsi { system, node: reader.u16()?, tmsi: reader.u32()? }),
        (System::FiveGs, SUCI) if first >> 4 & 0x7 == 0 => suci_of_imsi(reader)?,
        _ => Identity::Other,
    })
}

fn suci_of_imsi(mut reader: Reader<'_>) -> Result<Identity, Malformed> {
    const NULL_SCHEME: u8 = 0;
    let (home, _routing, scheme, _key) = (plmn(&mut reader)?, reader.u16()?, reader.u8()? & 0xf, reader.u8()?);
    match (scheme, reader.rest()) {
        (_, []) => Err(Malformed),
        (NULL_SCHEME, msin) => {
            Imsi::from_digits(home.digits().chain(digits(msin))).map(Identity::Imsi).ok_or(Malformed)
        }
        (_, output) => Ok(Identity::Suci(Digest::of(output))),
    }
}

/// The low half of each octet comes first, and 0xf fills.
fn digits(octets: &[u8]) -> impl Iterator<Item = u8> {
    octets.iter().flat_map(|octet| [octet & 0xf, octet >> 4]).take_while(|&digit| digit != 0xf)
}
