<?xml version="1.0"?>
<scenario name="a callee who waits for a bearer">
  <recv request="INVITE"/>
  <send><![CDATA[
    SIP/2.0 183 Session Progress
    [last_Via:]
    [last_From:]
    [last_To:];tag=callee
    Call-ID: [call_id]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <recv request="CANCEL"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=callee
    Call-ID: [call_id]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
</scenario>
