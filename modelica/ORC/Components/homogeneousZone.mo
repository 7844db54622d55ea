within ORC.Components;
function homogeneousZone "Contents of a zone without slip, in which the quality is linear in length"
  input Media.Saturation sat;
  input Units.Fraction entry_quality;
  input Units.Fraction exit_quality;
  output TwoPhaseContents contents;
protected
  Real v_l = 1/sat.rho_liquid;
  Real v_v = 1/sat.rho_vapour;
  Real dvl_dp = -sat.drho_liquid*v_l*v_l;
  Real dvv_dp = -sat.drho_vapour*v_v*v_v;
  Real v_entry = v_l + entry_quality*(v_v - v_l);
  Real v_exit = v_l + exit_quality*(v_v - v_l);
  Real rho, drho_dentry, drho_dexit, drho_dp, drho_dx;
  Real slope, dslope_dp "Enthalpy per specific volume, along the isobar";
algorithm
  rho := log(v_exit/v_entry)/(v_exit - v_entry);
  drho_dentry := (rho - 1/v_entry)/(v_exit - v_entry);
  drho_dexit := (1/v_exit - rho)/(v_exit - v_entry);
  drho_dp := drho_dentry*(dvl_dp + entry_quality*(dvv_dp - dvl_dp))
    + drho_dexit*(dvl_dp + exit_quality*(dvv_dp - dvl_dp));
  drho_dx := drho_dexit*(v_v - v_l);
  // h = h_liquid + slope*(v - v_l), so rho*h is linear in rho.
  slope := (sat.h_vapour - sat.h_liquid)/(v_v - v_l);
  dslope_dp := (sat.dh_vapour - sat.dh_liquid - slope*(dvv_dp - dvl_dp))/(v_v - v_l);

  contents.rho := rho;
  contents.drho_dp := drho_dp;
  contents.drho_dx := drho_dx;
  contents.rho_h := rho*(sat.h_liquid - slope*v_l) + slope;
  contents.drho_h_dp := drho_dp*(sat.h_liquid - slope*v_l)
    + rho*(sat.dh_liquid - dslope_dp*v_l - slope*dvl_dp) + dslope_dp;
  contents.drho_h_dx := drho_dx*(sat.h_liquid - slope*v_l);
end homogeneousZone;
