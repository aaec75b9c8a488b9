# A Dask scheduler or worker runs any code that it is sent. So only the DaskJob's own pods, which the
# operator gives this label, may reach each other. The network plugin must enforce policies.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: holtercloud
spec:
  podSelector:
    matchLabels:
      dask.org/cluster-name: holtercloud
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              dask.org/cluster-name: holtercloud
