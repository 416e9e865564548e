(* The PLC's side of shedctl, for the map reference-modbus: watchdog, ride-through, latched trips.
   It has never run on a PLC, and is no rated safety function. See docs/plc.md.

   Holding register n is %IWn and input register n is %QWn. A REAL at registers n and n + 1 is
   %ID or %QD at n / 2. Your own code fills the other input registers from the sensors. *)

PROGRAM ShedGuard

VAR CONSTANT
  WATCHDOG : TIME := T#2s;
  RIDE_THROUGH_LIMIT : TIME := T#600s;
  GAS_TRIP_PCT_LEL : REAL := 25.0;
END_VAR

VAR_INPUT  (* From the terminals. *)
  gas_pct_lel : REAL;
  gas_detector_ok : BOOL;  (* FALSE for a broken wire or a detector fault. *)
  estop_released : BOOL;
END_VAR

VAR_OUTPUT  (* To the terminals. *)
  purge_blower : BOOL := TRUE;
  mixing_fan : BOOL := TRUE;
  spill_blower : BOOL;
  seal : BOOL;
  pressure_source : BOOL;
  isolation_valve : BOOL;
  tank_vent : BOOL;
  dispenser : BOOL;
  fid_zero_gas : BOOL;
  fid_span_gas : BOOL;
  propane_valve : BOOL;
  canister_purge : BOOL;
  volume_latch : BOOL;
  air_exchange : BOOL;
  impinger_pump : BOOL;
  temperature_setpoint : REAL := 80.0;  (* Degrees Fahrenheit. *)
  operator_request : UINT;
  hazard_power : BOOL;  (* Feeds any pump or valve that another device commands. *)
END_VAR

VAR  (* Written by shedctl. They must be 0 at power-up, so never RETAIN. *)
  cmd_purge_blower AT %IW0 : UINT;
  cmd_mixing_fan AT %IW1 : UINT;
  cmd_spill_blower AT %IW2 : UINT;
  cmd_seal AT %IW3 : UINT;
  cmd_pressure_source AT %IW4 : UINT;
  cmd_isolation_valve AT %IW5 : UINT;
  cmd_tank_vent AT %IW6 : UINT;
  cmd_dispenser AT %IW7 : UINT;
  cmd_fid_zero_gas AT %IW8 : UINT;
  cmd_fid_span_gas AT %IW9 : UINT;
  cmd_ride_through AT %IW10 : UINT;
  cmd_plc_reset AT %IW11 : UINT;
  cmd_temperature_setpoint AT %ID6 : REAL;
  cmd_operator_request AT %IW14 : UINT;
  cmd_heartbeat AT %IW15 : UINT;
  cmd_propane_valve AT %IW16 : UINT;
  cmd_canister_purge AT %IW17 : UINT;
  cmd_volume_latch AT %IW18 : UINT;
  cmd_air_exchange AT %IW19 : UINT;
  cmd_impinger_pump AT %IW20 : UINT;
END_VAR

VAR  (* Read by shedctl. *)
  gas_lel AT %QD1 : REAL;
  heartbeat_echo AT %QW24 : UINT;
  estop_ok AT %QW31 : UINT;
  plc_tripped AT %QW33 : UINT;
END_VAR

VAR RETAIN
  tripped : BOOL;
END_VAR

VAR
  silence, overdue : TON;
  reset_edge : R_TRIG;
  still, riding, obeying, holding : BOOL;
END_VAR

(* A heartbeat of 0 means that there is no controller: safe values, and no trip. *)
still := cmd_heartbeat <> 0 AND cmd_heartbeat = heartbeat_echo;
silence(IN := still, PT := WATCHDOG);
overdue(IN := still, PT := RIDE_THROUGH_LIMIT);
riding := silence.Q AND cmd_ride_through <> 0 AND NOT overdue.Q;

(* A reset counts on its rising edge, and only once every cause has gone. *)
reset_edge(CLK := cmd_plc_reset <> 0);
IF NOT (gas_detector_ok AND gas_pct_lel < GAS_TRIP_PCT_LEL AND estop_released) THEN
  tripped := TRUE;
ELSIF silence.Q AND NOT riding THEN
  tripped := TRUE;
ELSIF reset_edge.Q THEN
  tripped := FALSE;
END_IF;

holding := cmd_heartbeat <> 0 AND NOT tripped;
obeying := holding AND NOT riding;

(* These ride through. The blower and the fan are safe when they run. *)
purge_blower := NOT holding OR cmd_purge_blower <> 0;
mixing_fan := NOT holding OR cmd_mixing_fan <> 0;
seal := holding AND cmd_seal <> 0;
IF holding THEN
  temperature_setpoint := cmd_temperature_setpoint;
END_IF;

(* These never do. *)
spill_blower := obeying AND cmd_spill_blower <> 0;
pressure_source := obeying AND cmd_pressure_source <> 0;
isolation_valve := obeying AND cmd_isolation_valve <> 0;
tank_vent := obeying AND cmd_tank_vent <> 0;
dispenser := obeying AND cmd_dispenser <> 0;
fid_zero_gas := obeying AND cmd_fid_zero_gas <> 0;
fid_span_gas := obeying AND cmd_fid_span_gas <> 0;
propane_valve := obeying AND cmd_propane_valve <> 0;
canister_purge := obeying AND cmd_canister_purge <> 0;
volume_latch := obeying AND cmd_volume_latch <> 0;
air_exchange := obeying AND cmd_air_exchange <> 0;
impinger_pump := obeying AND cmd_impinger_pump <> 0;
hazard_power := obeying;
operator_request := 0;
IF obeying THEN
  operator_request := cmd_operator_request;
END_IF;

(* The program makes the echo, and not the network card, so a stopped program shows. *)
heartbeat_echo := cmd_heartbeat;
plc_tripped := BOOL_TO_UINT(tripped);
estop_ok := BOOL_TO_UINT(estop_released);
gas_lel := 100.0;  (* A failed detector must not read as clean air. *)
IF gas_detector_ok THEN
  gas_lel := gas_pct_lel;
END_IF;

END_PROGRAM
