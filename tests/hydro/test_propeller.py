import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import reference

from towtank import load_rig
from towtank.config.propulsion import Propeller
from towtank.hydro.friction import friction_force
from towtank.hydro.propeller import OpenWater
from towtank.hydro.resistance import resistance_law
from towtank.hydro.water import Fluid


def series(blades, area, pitch, **more):
    return OpenWater(
        Propeller(diameter=1, blades=blades, area_ratio=area, pitch_ratio=pitch, **more), 1.0
    )


def test_b_series_and_its_reynolds_terms_match_the_check_values(data):
    for z, area, pitch, j, thrust, torque, _, more_thrust, more_torque in reference(
        data, "wageningen_b_check_values.csv"
    ).tolist():
        assert series(z, area, pitch).loads(j, 1) == pytest.approx((thrust, torque), abs=1e-7)
        corrected = series(z, area, pitch, reynolds=2e7).loads(j, 1)
        assert corrected == pytest.approx((thrust + more_thrust, torque + more_torque), abs=1e-7)


def test_b4_70_follows_van_lammeren_in_all_quadrants(data):
    k, a_t, b_t, a_q, b_q = np.transpose(
        reference(data, "wageningen_b4_70_four_quadrant.csv").tolist()
    )
    propeller = series(4, 0.7, 1.0)
    for beta in np.radians(np.arange(0, 360, 5)):
        thrust, torque = (
            np.array(propeller.loads(np.sin(beta), np.cos(beta) / (0.7 * np.pi))) * 8 / np.pi
        )
        assert thrust == pytest.approx(a_t @ np.cos(k * beta) + b_t @ np.sin(k * beta), abs=0.04)
        assert torque == pytest.approx(a_q @ np.cos(k * beta) + b_q @ np.sin(k * beta), abs=0.006)


@given(st.integers(2, 7), st.floats(0.3, 1.05), st.floats(0.5, 1.4))
def test_loads_are_continuous_round_the_circle_and_never_turn_positive_again(blades, area, pitch):
    propeller = series(blades, area, pitch)
    angles = np.linspace(-np.pi, np.pi, 1441)
    loads = np.array([propeller.loads(np.sin(b), np.cos(b) / (0.7 * np.pi)) for b in angles])
    assert (np.abs(np.diff(loads, axis=0)).max(axis=0) < 0.03 * np.abs(loads).max(axis=0)).all()
    assert propeller.loads(5, 1)[0] < 0
    assert propeller.loads(0, 0) == (0, 0)


def test_measured_table_is_followed_and_joined():
    propeller = OpenWater(
        Propeller(diameter=0.2, open_water=[(0, 0.4, 0.05), (0.4, 0.25, 0.035), (0.7, 0.1, 0.02)]),
        1000,
    )
    assert propeller.loads(0.4, 10) == pytest.approx((0.325 * 160, 0.0425 * 32))
    assert propeller.loads(1.3999, 10) == pytest.approx(propeller.loads(1.4001, 10), rel=0.005)


def test_npl_law_gives_back_mollands_measurements(data):
    for row in reference(data, "npl_molland1994_monohull.csv"):
        area, speed = row["wetted_area_m2"], row["Fn"] * np.sqrt(9.81 * 1.6)
        hull = f"mass: {1000 * (1.6 / row['L_over_vol13']) ** 3}, length: 1.6, wetted_area: {area}"
        rest = "water: {density: 1000, viscosity: 1.14e-6}, "
        rest += f"resistance: {{kind: npl, breadth_draught_ratio: {row['B_over_T']}}}"
        law = resistance_law(load_rig(None, [f"vessel={{{hull}, {rest}}}"]).vessel)
        assert law(speed) / (500 * area * speed**2) == pytest.approx(
            row["CT_x1000"] / 1000, rel=0.002
        )


def test_negative_c_never_takes_the_law_below_the_friction_line():
    law = resistance_law(load_rig("ferry-model").vessel)
    for speed in (1e-6, 1e-5, 0.01, 0.3):
        assert (
            law(speed)
            == -law(-speed)
            == pytest.approx(friction_force(speed, 10.47, 1.364 * 50.53, Fluid(999.1, 1.139e-6)))
        )
    assert law(10 / 3.6) == pytest.approx(2873, rel=0.005)
