<?xml version="1.0"?>
<scenario name="a caller who is refused">
  <send retrans="500"><![CDATA[
    INVITE {to} SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=z9hG4bK[pid].[call_number]
    From: <{from}>;tag=[call_number]
    To: <{to}>
    {headers}
    CSeq: 7 INVITE
    Contact: <sip:[local_ip]:[local_port]>
    Max-Forwards: 70
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio 40002 RTP/AVP 0
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="183" optional="true"/>
  <recv response="{status}"/>
  <send><![CDATA[
    ACK {to} SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=z9hG4bK[pid].[call_number]
    From: <{from}>;tag=[call_number]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 7 ACK
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
</scenario>
