//! What the two sides' views call for.

use crate::domain::EbiSet;

/// Who holds which bearers, when the AMF is about to accept a move.
#[derive(Clone, Copy, Debug, Default)]
pub struct Views {
    pub ue: EbiSet,
    pub network: EbiSet,
    /// Those of `network` that an SMF has listed. For the rest there is only the MME's word.
    pub confirmed: EbiSet,
}

impl Views {
    /// What the Accept must take from the UE.
    pub fn dropped_by_network(self) -> EbiSet {
        self.ue - self.network
    }
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct AcceptVerdict {
    pub cleared: EbiSet,
    pub stale: EbiSet,
    pub live_omitted: EbiSet,
    /// Nothing changed, and nothing had to.
    pub in_sync: bool,
}

/// `ended` are the bearers of sessions that the Accept's PDU session status ends.
pub fn judge_accept(views: Views, bitmap: Option<EbiSet>, ended: EbiSet) -> AcceptVerdict {
    let inactive = bitmap.map_or(EbiSet::default(), |active| views.ue - active);
    let dropped = views.dropped_by_network();
    // The bitmap comes from the SMFs, so it speaks for those that were not heard.
    let network_is_known = bitmap.is_some() || views.confirmed == views.network;
    AcceptVerdict {
        cleared: dropped & (inactive | ended),
        stale: dropped - inactive - ended,
        live_omitted: inactive & views.confirmed,
        in_sync: views.ue == views.network && (inactive | ended).is_empty() && network_is_known,
    }
}

/// What the SMF or the UPF has done with a flow that the UE dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hold {
    Unknown,
    Holds,
    /// The UPF was asked to remove the rules, and no answer shows.
    Releasing,
    Released,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RepairVerdict {
    Repaired,
    /// The SMF granted the UE's request, but the UPF has the rules still.
    RulesKept,
    Stale,
    Unknown,
}

/// How a repair stands. Only `Repaired` counts before the window has ended.
pub fn judge_repair(smf: Hold, upf: Hold, requested: bool) -> RepairVerdict {
    use Hold::*;
    match (smf, upf) {
        // Only the SMF can have had the rules removed.
        (Released | Unknown, Released) => RepairVerdict::Repaired,
        (Released, Holds) if requested => RepairVerdict::RulesKept,
        (_, Holds) | (Holds, Unknown) => RepairVerdict::Stale,
        _ => RepairVerdict::Unknown,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::Ebi;

    fn set(ebis: &[u8]) -> EbiSet {
        ebis.iter().copied().map(Ebi).collect()
    }

    fn views(ue: &[u8], network: &[u8]) -> Views {
        Views { ue: set(ue), network: set(network), confirmed: set(network) }
    }

    #[test]
    fn one_accept_can_repair_one_bearer_miss_another_and_omit_a_third() {
        let verdict = judge_accept(views(&[5, 6, 7, 8], &[5, 8]), Some(set(&[5, 7])), set(&[]));
        assert_eq!(
            verdict,
            AcceptVerdict { cleared: set(&[6]), stale: set(&[7]), live_omitted: set(&[8]), in_sync: false }
        );
    }

    #[test]
    fn a_bearer_that_only_one_side_holds_is_not_live() {
        assert_eq!(judge_accept(views(&[5], &[5, 6]), Some(set(&[5])), set(&[])), AcceptVerdict::default());
    }

    #[test]
    fn a_bearer_that_no_smf_listed_may_be_omitted() {
        let views = Views { confirmed: set(&[5]), ..views(&[5, 7], &[5, 7]) };
        assert_eq!(judge_accept(views, Some(set(&[5])), set(&[])), AcceptVerdict::default());
    }

    #[test]
    fn a_repair_needs_the_upf_to_have_answered() {
        for upf in [Hold::Unknown, Hold::Releasing] {
            assert_eq!(judge_repair(Hold::Released, upf, true), RepairVerdict::Unknown);
        }
    }
}
