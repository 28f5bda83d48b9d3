% The controller and the plants of a dssynth run, for MATLAB or GNU Octave. Verdict: {{ verdict }}.
% Defines C and G, and prints the closed-loop poles. Coefficients are in descending powers.

if exist('OCTAVE_VERSION', 'builtin')
    pkg load control
end

Ts = {{ sample_time }};

% The stored integers, each standing for itself divided by 2^{{ frac_bits }}.
{%- if exceeds_double %}
% A double keeps only the first 53 bits of each.
{%- endif %}
stored_num = {{ num }};
stored_den = {{ den }};
C = tf(stored_num / 2^{{ frac_bits }}, stored_den / 2^{{ frac_bits }}, Ts);

% Each plant as the controller sees it: sampled, with all of its delay.
names = {};
plants = {};
{%- for plant in plants %}

names{end + 1} = '{{ plant.name }}';
{%- if plant.continuous %}
{%- if loop.first %}
Gs = tf({{ plant.continuous.num }}, {{ plant.continuous.den }});  % before sampling
dead_time = {{ plant.delay }};
{%- endif %}
A = [
{%- for row in plant.sampled.a %}
    {{ row }}
{%- endfor %}
];
held = ss(A, {{ plant.sampled.b }}', {{ plant.sampled.c }}, {{ plant.sampled.d }}, Ts);
plants{end + 1} = held * tf(1, [1, zeros(1, {{ plant.lag }})], Ts);
{%- else %}
plants{end + 1} = tf({{ plant.sampled.num }}, {{ plant.sampled.den }}, Ts);
{%- endif %}
{%- endfor %}
G = plants{1};

for k = 1:numel(plants)
    poles = pole(feedback(plants{k} * C, 1));
    fprintf('%s: largest pole %.15g\n', names{k}, max([0; abs(poles)]));
    for p = poles.'
        fprintf('  %.15g %+.15gi\n', real(p), imag(p));
    end
end
