use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use coretap_synth::encode::diameter::{CX, CX_USER_DATA, SERVER_ASSIGNMENT, SH, SH_USER_DATA, USER_DATA, message};
use serde_json::{Value, json};

use crate::decode::fields::testing::{assert_fields, assert_survives_damage, only, view};
use crate::domain::Protocol::Diameter;
use crate::message::Message;

const SIMSERVS: &str = r#"<?xml version="1.0"?>
<ss:simservs xmlns:ss="http://uri.etsi.org/ngn/params/xml/simservs/xcap">
  <!-- <ss:commented-out/> -->
  <ss:communication-diversion><ruleset><rule active="true"/></ruleset></ss:communication-diversion>
  <ss:communication-waiting active = 'false'/>
  <ss:incoming-communication-barring active="0"/>
  <ss:extensions><x:ringback-tone active="true"/></ss:extensions>
</ss:simservs>"#;

fn sh_answer(xml: &str) -> Vec<u8> {
    message(0, USER_DATA, SH.0, 1, &[SH_USER_DATA.of(xml)])
}

fn sh(content: &str) -> Message {
    only(Diameter, &sh_answer(&format!("<Sh-Data>{content}</Sh-Data>")))
}

fn cx(content: &str) -> Message {
    let profile = CX_USER_DATA.of(format!("<IMSSubscription>{content}</IMSSubscription>"));
    only(Diameter, &message(0, SERVER_ASSIGNMENT, CX.0, 1, &[profile]))
}

fn repository(indication: &str, data: &str) -> String {
    format!(
        "<RepositoryData><ServiceIndication>{indication}</ServiceIndication><SequenceNumber>1</SequenceNumber>\
         <ServiceData>{data}</ServiceData></RepositoryData>"
    )
}

fn services(indication: &str, data: &str) -> Value {
    view(&sh(&repository(indication, data)))["mmtel_services"].clone()
}

fn escaped(xml: &str) -> String {
    xml.replace('<', "&lt;").replace('>', "&#62;")
}

#[test]
fn a_profile_reads_the_same_inline_escaped_in_cdata_or_in_base64() {
    let base64 = STANDARD.encode(SIMSERVS);
    let wrapped = format!("\n{}\n{}\n", &base64[..76], &base64[76..]);
    for data in [SIMSERVS.to_owned(), escaped(SIMSERVS), format!("<![CDATA[{SIMSERVS}]]>"), base64, wrapped] {
        for indication in ["MMTEL-Services", "a vendor's own"] {
            assert_eq!(services(indication, &data), json!(["communication-diversion", "ringback-tone"]), "{data}");
        }
    }
}

#[test]
fn a_complete_service_is_its_users_part_and_its_operators() {
    let data = r#"<MMTelServices>
        <complete-communication-diversion>
          <communication-diversion active="false"/><operator-communication-diversion authorized="true"/>
        </complete-communication-diversion>
        <complete-communication-waiting>
          <communication-waiting/><operator-communication-waiting authorized="false"/>
        </complete-communication-waiting>
      </MMTelServices>"#;
    assert_eq!(services("MMTEL-Services", data), json!(["operator-communication-diversion", "communication-waiting"]));
}

#[test]
fn services_without_a_root_count_only_under_the_mmtel_indication() {
    assert_eq!(services("MMTEL-Services", "<communication-diversion/>"), json!(["communication-diversion"]));
    assert_eq!(services("presence", "<communication-diversion/>"), Value::Null);
}

#[test]
fn an_empty_or_deleted_profile_has_no_services_and_an_unreadable_one_is_unknown() {
    assert_eq!(services("MMTEL-Services", "<simservs/>"), json!([]));
    assert_eq!(services("MMTEL-Services", ""), json!([]));
    assert_eq!(services("MMTEL-Services", "AAECAw=="), Value::Null);
    assert_eq!(services("MMTEL-Services", "<simservs><communication-diversion></simservs>"), Value::Null);
    assert_eq!(services("MMTEL-Services", &escaped("<simservs><communication-diversion/>")), Value::Null);
}

#[test]
fn several_repositories_add_up() {
    let both = ["a", "b"].map(|name| repository(name, &format!("<simservs><{name}/><c/></simservs>"))).concat();
    assert_fields(&sh(&both), json!({"mmtel_services": ["a", "c", "b"]}));
}

#[test]
fn the_cs_state_outranks_a_location_that_may_be_old() {
    let state = |state| format!("<CSUserState>{state}</CSUserState>");
    let located = "<CSLocationInformation><VLRNumber><Address>kSEgVQ==</Address></VLRNumber></CSLocationInformation>";
    let cases = [
        (state(2), json!(true)),
        (state(1), json!(false)),
        (state(3), Value::Null),
        (located.to_owned(), json!(true)),
        (state(1) + located, json!(false)),
        ("<CSLocationInformation/>".to_owned(), Value::Null),
    ];
    for (content, registered) in cases {
        assert_fields(&sh(&content), json!({"cs_registered": registered, "mmtel_services": null}));
    }
}

#[test]
fn sh_identities_are_the_users_own_and_not_those_within_its_services() {
    let forwarded = repository("x", "<MSISDN>12025550199</MSISDN><Identity>tel:+12025550199</Identity>");
    let own = "<PublicIdentifiers><IMSPublicIdentity> sip:a&amp;b@ims.example </IMSPublicIdentity>\
               <MSISDN>12025550101</MSISDN></PublicIdentifiers>";
    let deleted = "<DeletedIdentities><IMSPublicIdentity>tel:+12025550102</IMSPublicIdentity></DeletedIdentities>";
    let expected = json!({"msisdn": "12025550101", "identities": ["a&b@ims.example"]});
    assert_fields(&sh(&[&forwarded, own, deleted].concat()), expected);
}

#[test]
fn a_cx_profile_gives_its_identities_but_not_wildcards_or_other_sims() {
    let impi = |last| format!("00101000000000{last}@ims.mnc001.mcc001.3gppnetwork.org");
    let public = |uri: &str| format!("<PublicIdentity><Identity>{uri}</Identity></PublicIdentity>");
    let [own, other] = [1, 2].map(|last| public(&format!("sip:{}", impi(last))));
    let rest = ["tel:+12025550101", "sip:+12025550101@ims.example", "sip:desk!.*!@ims.example"].map(public).concat();

    let profile = cx(&format!("<PrivateID>{}</PrivateID>{other}{own}{rest}", impi(1)));
    let expected = json!({"stated_imsi": "001010000000001", "identities": ["imsi-001010000000001", "12025550101"]});
    assert_fields(&profile, expected);
    assert_fields(&cx(&format!("{own}{other}")), json!({"stated_imsi": null, "identities": null}));
}

#[test]
fn hostile_xml_is_neither_expanded_nor_recursed_into() {
    let deep = format!("{}{}", "<a>".repeat(50_000), "</a>".repeat(50_000));
    assert_eq!(services("MMTEL-Services", &deep), json!(["a"]));

    let declared = r#"<!DOCTYPE d [<!ENTITY n "12025550101">]><Sh-Data><MSISDN>&n;</MSISDN></Sh-Data>"#;
    assert_fields(&only(Diameter, &sh_answer(declared)), json!({"msisdn": null}));

    let many: String = (0..1000).map(|number| format!("<s{number}/>")).collect();
    assert_eq!(services("MMTEL-Services", &many).as_array().unwrap().len(), 128);
}

#[test]
fn damaged_input_never_panics() {
    let samples = [escaped(SIMSERVS), STANDARD.encode(SIMSERVS), SIMSERVS.to_owned()];
    assert_survives_damage(Diameter, &samples.map(|data| sh_answer(&repository("MMTEL-Services", &data))));
}
