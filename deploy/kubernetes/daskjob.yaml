# One large run, on a cluster that the Dask operator starts for it and removes afterwards.
# Apply network-policy.yaml first: nothing else keeps other pods from the scheduler.
apiVersion: kubernetes.dask.org/v1
kind: DaskJob
metadata:
  name: holtercloud
spec:
  job:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      containers:
        - name: client
          image: &image holtercloud:0.1.0
          args:
            - holtercloud
            - job
            - /job/job.toml
            - --log-format=json
            - --scheduler=$(DASK_SCHEDULER_ADDRESS)
          env:
            # The operator starts this pod together with the scheduler's.
            - name: DASK_HOLTERCLOUD__CONNECT_TIMEOUT
              value: "600"
          envFrom: &credentials
            - secretRef:
                name: holtercloud-s3
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {cpu: "2", memory: 8Gi}
          securityContext: &unprivileged
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
          volumeMounts:
            - {name: job, mountPath: /job, readOnly: true}
      volumes:
        - name: job
          configMap: {name: holtercloud-job}
  cluster:
    spec:
      worker:
        replicas: 20
        spec:
          automountServiceAccountToken: false
          containers:
            - name: worker
              image: *image
              args:
                - dask
                - worker
                - --name=$(DASK_WORKER_NAME)
                - --nthreads=1
                - --no-dashboard
                - --dashboard-address=127.0.0.1:0
              envFrom: *credentials
              resources:
                requests: {cpu: "1", memory: 2Gi}
                limits: {cpu: "1", memory: 2Gi}
              securityContext: *unprivileged
      scheduler:
        spec:
          automountServiceAccountToken: false
          containers:
            - name: scheduler
              image: *image
              args: [dask, scheduler, --no-dashboard, "--dashboard-address=127.0.0.1:0"]
              ports:
                - {name: tcp-comm, containerPort: 8786, protocol: TCP}
              readinessProbe:
                tcpSocket: {port: tcp-comm}
              resources:
                requests: {cpu: "1", memory: 2Gi}
                limits: {cpu: "2", memory: 4Gi}
              securityContext: *unprivileged
        service:
          type: ClusterIP
          selector:
            dask.org/cluster-name: holtercloud
            dask.org/component: scheduler
          ports:
            - {name: tcp-comm, port: 8786, protocol: TCP, targetPort: tcp-comm}
