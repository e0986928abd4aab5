//! The method itself: facts and policy in, decision out.

use super::network::{Network, Offers, Service, Services};
use super::policy::Ranking;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Decision {
    /// No network offers anything that the UE needs.
    NoMatch,
    /// Every tied winner, in order of name.
    Best(Vec<Network>),
}

pub fn decide(needs: &Services, offers: &Offers, ranking: Ranking<'_>) -> Decision {
    let candidates = offers.iter().filter(|(_, offer)| !offer.is_disjoint(needs));
    let scored: Vec<_> = candidates.map(|(network, offer)| (score(needs, offer, ranking), network)).collect();
    match scored.iter().map(|(score, _)| score).max() {
        None => Decision::NoMatch,
        Some(top) => Decision::Best(
            scored.iter().filter(|(score, _)| score == top).map(|&(_, network)| network.clone()).collect(),
        ),
    }
}

/// Compared in order. Only needed services count, and the plain count breaks ties.
pub fn score(needs: &Services, offer: &Services, ranking: Ranking<'_>) -> (Vec<bool>, usize, usize) {
    let serves = |service: &Service| needs.contains(service) && offer.contains(service);
    let served = || needs.intersection(offer);
    match ranking {
        Ranking::Count => (Vec::new(), 0, served().count()),
        Ranking::Priority(ranks) => (ranks.iter().map(serves).collect(), 0, served().count()),
        Ranking::HighPriorityCount(high) => {
            (Vec::new(), served().filter(|service| high.contains(service)).count(), served().count())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn services<T: FromIterator<Service>>(names: &[&str]) -> T {
        names.iter().map(|name| name.parse().unwrap()).collect()
    }

    fn offers() -> Offers {
        [(Network::dcn(1), services(&["1", "3", "4"])), (Network::dcn(2), services(&["2", "3"]))].into()
    }

    #[test]
    fn rank_beats_count_but_only_for_what_the_ue_needs() {
        let ranks: Vec<_> = services(&["9", "2", "1"]);
        let best = |needs| decide(&services(needs), &offers(), Ranking::Priority(&ranks));
        assert_eq!(best(&["1", "2", "4", "9"]), Decision::Best(vec![Network::dcn(2)]));
        assert_eq!(best(&["3", "4"]), Decision::Best(vec![Network::dcn(1)]));
    }

    #[test]
    fn every_tied_network_is_best() {
        assert_eq!(
            decide(&services(&["3"]), &offers(), Ranking::Count),
            Decision::Best(vec![Network::dcn(1), Network::dcn(2)])
        );
    }

    #[test]
    fn sd_zero_is_not_an_absent_sd() {
        assert_eq!(decide(&services(&["1-000000"]), &offers(), Ranking::Count), Decision::NoMatch);
        assert_eq!(decide(&services(&["1-FFFFFF"]), &offers(), Ranking::Count), Decision::Best(vec![Network::dcn(1)]));
    }
}
