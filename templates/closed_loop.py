"""The controller and the plants of a dssynth run, for python-control. Verdict: {{ verdict }}.

Defines C and G, and prints the closed-loop poles. Coefficients are in descending powers.
"""

import control

Ts = {{ sample_time }}

# The stored integers, each standing for itself divided by 2**{{ frac_bits }}.
{%- if exceeds_double %}
# A double keeps only the first 53 bits of each.
{%- endif %}
stored_num = {{ num }}
stored_den = {{ den }}
C = control.tf([c / 2**{{ frac_bits }} for c in stored_num], [c / 2**{{ frac_bits }} for c in stored_den], Ts)

# Each plant as the controller sees it: sampled, with all of its delay.
plants = {}
{%- for plant in plants %}
{% if plant.continuous %}
{%- if loop.first %}
Gs = control.tf({{ plant.continuous.num }}, {{ plant.continuous.den }})  # before sampling
dead_time = {{ plant.delay }}
{%- endif %}
A = [
{%- for row in plant.sampled.a %}
    {{ row }},
{%- endfor %}
]
B = [[b] for b in {{ plant.sampled.b }}]
held = control.ss(A, B, [{{ plant.sampled.c }}], {{ plant.sampled.d }}, Ts)
plants["{{ plant.name }}"] = held * control.tf(1, [1] + [0] * {{ plant.lag }}, Ts)
{%- else %}
plants["{{ plant.name }}"] = control.tf({{ plant.sampled.num }}, {{ plant.sampled.den }}, Ts)
{%- endif %}
{%- endfor %}

G = plants["{{ plants[0].name }}"]

if __name__ == "__main__":
    for name, plant in plants.items():
        poles = control.feedback(plant * C, 1).poles()
        print(f"{name}: largest pole {max(abs(poles), default=0):.15g}")
        for pole in poles:
            print(f"  {pole.real:.15g} {pole.imag:+.15g}i")
