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
plants{end + 1} = tf({{ plant.sampled.num }}, ...
    {{ plant.sampled.den }}, Ts);
{%- endfor %}
G = plants{1};

for k = 1:numel(plants)
    poles = pole(feedback(C * plants{k}, 1));
    fprintf('%s: largest pole %.15g\n', names{k}, max([0; abs(poles)]));
    for p = poles.'
        fprintf('  %.15g %+.15gi\n', real(p), imag(p));
    end
end
