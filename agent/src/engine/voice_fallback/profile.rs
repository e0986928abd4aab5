//! A subscriber's MMTel profile, and its stored form.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use crate::domain::{FrameNumber, Text};

/// An operator has a few standard profiles. Those beyond these are not shared.
const MOST_SHARED: usize = 64;

pub struct Profile {
    /// The active ones.
    pub services: Rc<[Text]>,
    pub frame: FrameNumber,
}

/// Every profile is kept, since a reload may make any service matter. Equal ones share their memory.
#[derive(Default)]
pub struct Profiles(Vec<Rc<[Text]>>);

impl Profiles {
    pub fn share(&mut self, services: &[Text], frame: FrameNumber) -> Profile {
        let services = self.0.iter().find(|known| ***known == *services).cloned().unwrap_or_else(|| {
            let new: Rc<[Text]> = services.into();
            self.0.retain(|known| Rc::strong_count(known) > 1);
            if self.0.len() < MOST_SHARED {
                self.0.push(Rc::clone(&new));
            }
            new
        });
        Profile { services, frame }
    }
}

/// A profile is fetched at registration, which may not come again for days. This is a stored format.
#[derive(Serialize, Deserialize)]
pub struct Saved {
    pub services: Vec<Text>,
}
