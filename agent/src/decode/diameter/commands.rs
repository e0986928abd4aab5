//! Application identifiers and command codes (RFC 6733, TS 29.230).

use crate::message::diameter::{Application, Command};

pub fn application(id: u32) -> Application {
    match id {
        0 | 3 => Application::Base,
        4 => Application::Gy,
        16_777_216 => Application::Cx,
        16_777_217 => Application::Sh,
        16_777_236 => Application::Rx,
        16_777_238 => Application::Gx,
        16_777_251 => Application::S6a,
        16_777_313 => Application::Sgd,
        _ => Application::Other,
    }
}

/// The command, and the name of its request or its answer.
pub fn command(code: u32, request: bool) -> (Command, &'static str) {
    macro_rules! named {
        ($command:ident, $name:literal) => {
            (Command::$command, if request { concat!($name, "-Request") } else { concat!($name, "-Answer") })
        };
    }
    match code {
        257 => named!(Other, "Capabilities-Exchange"),
        258 => named!(ReAuth, "Re-Auth"),
        265 => named!(Aa, "AA"),
        268 => named!(Other, "Diameter-EAP"),
        271 => named!(Other, "Accounting"),
        272 => named!(CreditControl, "Credit-Control"),
        274 => named!(AbortSession, "Abort-Session"),
        275 => named!(SessionTermination, "Session-Termination"),
        280 => named!(Other, "Device-Watchdog"),
        282 => named!(Other, "Disconnect-Peer"),
        300 => named!(UserAuthorization, "User-Authorization"),
        301 => named!(ServerAssignment, "Server-Assignment"),
        302 => named!(LocationInfo, "Location-Info"),
        303 => named!(MultimediaAuth, "Multimedia-Auth"),
        304 => named!(Other, "Registration-Termination"),
        305 => named!(Other, "Push-Profile"),
        306 => named!(UserData, "User-Data"),
        307 => named!(ProfileUpdate, "Profile-Update"),
        308 => named!(Other, "Subscribe-Notifications"),
        309 => named!(PushNotification, "Push-Notification"),
        310 => named!(Other, "Bootstrapping-Info"),
        316 => named!(UpdateLocation, "Update-Location"),
        317 => named!(CancelLocation, "Cancel-Location"),
        318 => named!(AuthenticationInformation, "Authentication-Information"),
        319 => named!(InsertSubscriberData, "Insert-Subscriber-Data"),
        320 => named!(Other, "Delete-Subscriber-Data"),
        321 => named!(Purge, "Purge-UE"),
        322 => named!(Other, "Reset"),
        323 => named!(Other, "Notify"),
        324 => named!(Other, "ME-Identity-Check"),
        8388620 => named!(Other, "Provide-Location"),
        8388621 => named!(Other, "Location-Report"),
        8388622 => named!(Other, "LCS-Routing-Info"),
        8388635 => named!(Other, "Spending-Limit"),
        8388636 => named!(Other, "Spending-Status-Notification"),
        8388637 => named!(Other, "TDF-Session"),
        8388638 => named!(Other, "Update-VCSG-Location"),
        8388639 => named!(Other, "Device-Action"),
        8388640 => named!(Other, "Device-Notification"),
        8388641 => named!(Other, "Subscriber-Information"),
        8388642 => named!(Other, "Cancel-VCSG-Location"),
        8388643 => named!(Other, "Device-Trigger"),
        8388644 => named!(Other, "Delivery-Report"),
        8388645 => named!(Other, "MO-Forward-Short-Message"),
        8388646 => named!(Other, "MT-Forward-Short-Message"),
        8388647 => named!(Other, "Send-Routing-Info-for-SM"),
        8388648 => named!(Other, "Alert-Service-Centre"),
        8388649 => named!(Other, "Report-SM-Delivery-Status"),
        8388718 => named!(Other, "Configuration-Information"),
        8388719 => named!(Other, "Reporting-Information"),
        8388726 => named!(Other, "NIDD-Information"),
        8388732 => named!(Other, "Connection-Management"),
        8388733 => named!(Other, "MO-Data"),
        8388734 => named!(Other, "MT-Data"),
        _ => named!(Other, "Unknown"),
    }
}
