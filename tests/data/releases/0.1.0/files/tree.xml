<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <define-fault-tree name="cooling">
    <define-gate name="no-flow">
      <label>No water reaches the header</label>
      <or>
        <basic-event name="tank"/>
        <gate name="no-power"/>
        <and>
          <gate name="train-a"/>
          <gate name="train-b"/>
        </and>
      </or>
    </define-gate>
    <define-gate name="no-power">
      <atleast min="2">
        <basic-event name="diesel-1"/>
        <basic-event name="diesel-2"/>
        <basic-event name="diesel-3"/>
      </atleast>
    </define-gate>
    <define-gate name="train-a">
      <or>
        <basic-event name="pump-a"/>
        <basic-event name="valve-a"/>
      </or>
    </define-gate>
    <define-gate name="train-b">
      <or>
        <basic-event name="pump-b"/>
        <basic-event name="valve-b"/>
        <house-event name="b-in-maintenance"/>
      </or>
    </define-gate>
  </define-fault-tree>
  <define-CCF-group name="pumps" model="beta-factor">
    <members>
      <basic-event name="pump-a"/>
      <basic-event name="pump-b"/>
    </members>
    <distribution>
      <exponential>
        <float value="2e-4"/>
        <system-mission-time/>
      </exponential>
    </distribution>
    <factor level="2">
      <float value="0.1"/>
    </factor>
  </define-CCF-group>
  <model-data>
    <define-parameter name="start-failure">
      <float value="0.01"/>
    </define-parameter>
    <define-house-event name="b-in-maintenance"/>
    <define-basic-event name="tank">
      <float value="1e-5"/>
    </define-basic-event>
    <define-basic-event name="valve-a">
      <float value="0.002"/>
    </define-basic-event>
    <define-basic-event name="valve-b">
      <float value="0.002"/>
    </define-basic-event>
    <define-basic-event name="diesel-1">
      <parameter name="start-failure"/>
    </define-basic-event>
    <define-basic-event name="diesel-2">
      <parameter name="start-failure"/>
    </define-basic-event>
    <define-basic-event name="diesel-3">
      <parameter name="start-failure"/>
    </define-basic-event>
  </model-data>
</opsa-mef>
