# The shipped venue in two partitions, for Kubernetes 1.32 or later. docs/containers.md explains it.
apiVersion: v1
kind: Service
metadata:
  name: pillar-sim
spec:
  clusterIP: None # an order must reach its own partition: pillar-sim-K.pillar-sim
  selector:
    app.kubernetes.io/name: pillar-sim
  ports:
    - {name: fix, port: 9878}
    - {name: control, port: 8080}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: pillar-sim
spec:
  serviceName: pillar-sim
  replicas: 2 # change it together with the N of --partition, and on empty volumes
  ordinals:
    start: 1
  podManagementPolicy: Parallel
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: pillar-sim
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # their variables would begin with PILLAR_SIM_, as settings do
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: pillar-sim
          image: pillar-sim # build it, and name it here as your registry does
          imagePullPolicy: IfNotPresent
          args: ["serve", "--host", "0.0.0.0", "--partition", "$(ORDINAL)/2"]
          env:
            - name: ORDINAL
              valueFrom:
                fieldRef:
                  fieldPath: metadata.labels['apps.kubernetes.io/pod-index']
            - name: PILLAR_SIM_TOKEN
              valueFrom:
                secretKeyRef: {name: pillar-sim, key: token}
          ports:
            - {name: fix, containerPort: 9878}
            - {name: control, containerPort: 8080}
          readinessProbe:
            httpGet: {path: /health, port: control}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: "2", memory: 1Gi} # a core for matching and one for the publisher
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: state, mountPath: /var/lib/pillar-sim}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
