function [verdict, audit] = check(certificate)
%CHECK Re-check a proof.
%   [VERDICT, AUDIT] = dssynth.check(CERTIFICATE) takes the path of a certificate.json
%   that 'out' wrote, or of that folder, to check its other files too. VERDICT is 'proved'
%   if it holds. AUDIT has what --json prints.
%
%   See also dssynth.synthesize, dssynth.verify.

audit = dssynth.internal.command({'check', '--json', '--', char(certificate)});
verdict = audit.verdict;
end
